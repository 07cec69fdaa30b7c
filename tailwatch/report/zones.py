"""The traffic light over the rolling window, as it stood on a day. A period's own zone is another thing."""

import datetime as dt

import msgspec
import numpy as np

from monitor.backtests.traffic_light import Zone, basel_multiplier, frtb_multiplier, thresholds
from monitor.series.results import Track
from monitor.series.track_history import TrackHistory, rolling_exceptions, within
from schemas.arrays import to_date, to_day
from tailwatch.analysis.figures.desk import DeskLane

_MOST_QUARTERS = 13


class WindowZone(msgspec.Struct, frozen=True, kw_only=True):
    """The last `window` tested forecasts up to `date`, wherever the report's period starts."""

    window: int
    first_date: dt.date
    date: dt.date
    n: int
    """Less than `window` while a young model has yet to fill it."""
    exceptions: int
    """The higher of the two counts."""
    actual: int
    hypothetical: int | None
    zone: Zone
    yellow_from: int
    red_from: int
    multiplier: float | None
    frtb_exceptions: int
    """For reported forecasts, with missing days counted too."""
    frtb_multiplier: float | None


class Light:
    """One track's traffic light through its history."""

    def __init__(self, history: TrackHistory, track: Track, window: int, desk: DeskLane | None) -> None:
        self._track, self._window, self._desk = track, window, desk
        self._tested = history.days[history.tested]
        self.count = rolling_exceptions(history, track.level, window)

    def on(self, date: dt.date) -> WindowZone | None:
        """None before the first tested forecast."""
        days = self._tested[within(self._tested, None, date)][-self._window :]
        if not len(days):
            return None
        row = within(self.count.days, None, date).stop - 1
        exceptions = under_frtb = int(self.count.exceptions[row])
        if self._desk and (stop := within(self._desk.days, None, date).stop):
            under_frtb = int(self._desk.exceptions[stop - 1])
        daily, level, n = self._track.horizon == 1, self._track.level, int(self.count.n[row])
        limits, hypothetical = thresholds(self._window, level, n), self.count.hypothetical
        return WindowZone(
            window=self._window,
            first_date=to_date(days[0]),
            date=to_date(self.count.days[row]),
            n=n,
            exceptions=exceptions,
            actual=int(self.count.actual[row]),
            hypothetical=None if hypothetical is None else int(hypothetical[row]),
            zone=self.count.zones[row],
            yellow_from=limits.yellow,
            red_from=limits.red,
            multiplier=basel_multiplier(exceptions, self._window, level, n) if daily else None,
            frtb_exceptions=under_frtb,
            frtb_multiplier=frtb_multiplier(under_frtb, self._window, level, n) if daily else None,
        )

    def worst(self, start: dt.date | None, end: dt.date | None) -> WindowZone | None:
        """On the first day of the period with its highest count."""
        rows = within(self.count.days, start, end)
        return self.on(to_date(self.count.days[rows][self.count.exceptions[rows].argmax()]))

    def closings(self, start: dt.date | None, end: dt.date | None) -> list[WindowZone]:
        """On the last day of each quarter, when supervisors read the light; of each year in a long period."""
        days = self.count.days[within(self.count.days, start, end)]
        months = days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)
        spans = months // 3 if len(np.unique(months // 3)) <= _MOST_QUARTERS else months // 12
        lasts = [*days[:-1][spans[1:] != spans[:-1]], to_day(end or dt.date.max)]
        return [zone for day in lasts if (zone := self.on(to_date(day)))]
