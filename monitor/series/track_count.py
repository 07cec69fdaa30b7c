"""Where one track's count stands on its last day, under the series' `Counting`."""

import datetime as dt

import msgspec

from monitor.backtests.traffic_light import Zone, basel_multiplier, frtb_multiplier, thresholds
from monitor.series.track_history import RollingCount, TrackHistory
from schemas.arrays import to_date


class TrackCount(msgspec.Struct, frozen=True, kw_only=True):
    """The fields are those of the view `status`, with the multipliers before any regime."""

    level: float
    n: int
    exceptions: int
    all_exceptions: int
    actual_exceptions: int
    hypothetical_exceptions: int | None
    hypothetical_leads: bool
    zone: Zone
    to_next_zone: int | None
    multiplier: float | None
    frtb_multiplier: float | None
    places: list[tuple[dt.date, int]]
    """Each exception, oldest first, and in how many periods it leaves the window."""


def last_count(history: TrackHistory, rolling: RollingCount, level: float, window: int) -> TrackCount:
    """`rolling` is the history's count, and has at least one day."""
    sides = history.counted()
    n, exceptions, actual = int(rolling.n[-1]), int(rolling.exceptions[-1]), int(rolling.actual[-1])
    leads = exceptions > actual or not len(sides[0].days)
    side, light = sides[-1 if leads else 0], thresholds(window, level, n)
    next_zone = {"green": light.yellow, "yellow": light.red}.get(light.zone(exceptions))
    rows = side.exceptions[-window:].nonzero()[0].tolist()
    return TrackCount(
        level=level,
        n=n,
        exceptions=exceptions,
        all_exceptions=int(rolling.all_exceptions[-1]),
        actual_exceptions=actual,
        hypothetical_exceptions=None if rolling.hypothetical is None else int(rolling.hypothetical[-1]),
        hypothetical_leads=leads,
        zone=rolling.zones[-1],
        to_next_zone=next_zone and next_zone - exceptions,
        multiplier=basel_multiplier(exceptions, window, level, n),
        frtb_multiplier=frtb_multiplier(exceptions, window, level, n),
        places=[(to_date(side.days[-window:][row]), row + 1 + window - n) for row in rows],
    )
