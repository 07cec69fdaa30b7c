"""The traffic light over the rolling window, as it stood on a day. A period's own zone is another thing."""

import datetime as dt

import msgspec
import numpy as np

from monitor.backtests.traffic_light import Zone, thresholds
from monitor.series.results import Track
from monitor.series.track_history import TrackHistory, rolling_exceptions, within
from monitor.wording import PERIOD_DATES, period_name
from schemas.arrays import Ints, to_date, to_day
from tailwatch.analysis.figures.desk import DeskLane
from tailwatch.analysis.reservations import Evidence, believed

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
    disregarded: int
    all_exceptions: int
    """The higher count with the disregarded days."""
    reservations: list[str]

    @property
    def believed(self) -> Zone | None:
        return believed(self.zone, self.reservations)

    def record(self) -> dict[str, object]:
        return {**msgspec.structs.asdict(self), "zone": self.believed}


class TrafficLight:
    """One track's traffic light through its history."""

    def __init__(
        self, history: TrackHistory, track: Track, window: int, desk: DeskLane | None, evidence: Evidence
    ) -> None:
        self._track, self._window, self._desk = track, window, desk
        self._evidence, self._counting, self._sides = evidence, history.counting, history.counted()
        self._hypothetical = history.hypothetical.days if history.hypothetical else history.days[:0]
        self.count = rolling_exceptions(history, track.level, window)

    def on(self, date: dt.date) -> WindowZone | None:
        """None before the first tested forecast."""
        held = [(side, _last(side.days, date, self._window)) for side in self._sides]
        days = np.concatenate([side.days[rows] for side, rows in held])
        if not len(days):
            return None
        left_out = [side.days[rows][(side.all_exceptions & ~side.exceptions)[rows]] for side, rows in held]
        row = within(self.count.days, None, date).stop - 1
        exceptions = under_frtb = int(self.count.exceptions[row])
        counting, regime = self._counting, self._counting.regime
        if (
            self._desk
            and (regime is None or regime.family == "basel")
            and (stop := within(self._desk.days, None, date).stop)
        ):
            under_frtb = int(self._desk.exceptions[stop - 1])
        daily = self._track.horizon == 1 and period_name(self.count.days[-PERIOD_DATES:].tolist()) == "day"
        level, n = self._track.level, int(self.count.n[row])
        limits, zone = thresholds(self._window, level, n), self.count.zones[row]
        hypothetical = (
            self.count.hypothetical
            if len(self._hypothetical) and self._hypothetical[0] <= to_day(date)
            else None
        )
        first, last = to_date(days.min()), to_date(self.count.days[row])
        missing = self._evidence.missing_in_window(date, self._window)
        reservations = self._evidence.reservations(
            self._track.model, first, last, is_short=n < self._window, missing=missing
        )
        has_multiplier = daily and believed(zone, reservations) is not None
        return WindowZone(
            window=self._window,
            first_date=first,
            date=last,
            n=n,
            exceptions=exceptions,
            actual=int(self.count.actual[row]),
            hypothetical=None if hypothetical is None else int(hypothetical[row]),
            zone=zone,
            yellow_from=limits.yellow,
            red_from=limits.red,
            multiplier=counting.multiplier(exceptions, self._window, level, n) if has_multiplier else None,
            frtb_exceptions=under_frtb,
            frtb_multiplier=counting.frtb_multiplier(under_frtb, self._window, level, n)
            if has_multiplier
            else None,
            disregarded=len(np.unique(np.concatenate(left_out))),
            all_exceptions=int(self.count.all_exceptions[row]),
            reservations=reservations,
        )

    def dates_above(self, count: int, start: dt.date | None, end: dt.date | None) -> list[dt.date]:
        rows = within(self.count.days, start, end)
        return [to_date(day) for day in self.count.days[rows][self.count.exceptions[rows] > count]]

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


def _last(days: Ints, date: dt.date, count: int) -> slice:
    stop = within(days, None, date).stop
    return slice(max(0, stop - count), stop)
