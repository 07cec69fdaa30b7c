"""A desk's FRTB counts against their limits, and the days behind them."""

import datetime as dt
from collections import defaultdict
from dataclasses import dataclass

from msgspec.structs import replace

from monitor.backtests.frtb import DESK_WINDOW, Desk
from monitor.backtests.traffic_light import BASEL_LEVEL, thresholds
from monitor.series.track_history import within
from monitor.store.database import Connection
from monitor.store.queries import Filters
from schemas.arrays import to_date
from schemas.settings import REPORTED
from tailwatch.analysis.figures.desk import load_desk_lanes


@dataclass(frozen=True, slots=True)
class DeskLimit:
    """The counts at one level; None where no VaR, or no hypothetical P&L, was given."""

    level: str
    actual: int | None
    hypothetical: int | None
    exceptions: int | None
    limit: int

    @property
    def fails(self) -> bool:
        return (self.exceptions or 0) > self.limit


@dataclass(frozen=True, slots=True)
class DeskDay:
    """An exception that is no loss of actual P&L, and which the view `breaches` therefore lacks."""

    date: dt.date
    cause: str
    levels: list[float]


def desk_limits(desk: Desk) -> list[DeskLimit]:
    return [
        DeskLimit("99%", desk.actual_99, desk.hypothetical_99, desk.exceptions_99, desk.limit_99),
        DeskLimit("97.5%", desk.actual_975, desk.hypothetical_975, desk.exceptions_975, desk.limit_975),
    ]


def in_doubt(desk: Desk) -> Desk:
    """As in the view `desks`, a green count of a VaR in a doubtful unit earns no multiplier."""
    is_green = (desk.exceptions_99 or 0) < thresholds(DESK_WINDOW, BASEL_LEVEL).yellow
    return replace(desk, multiplier=None) if is_green else desk


def desk_days(connection: Connection, scope: Filters) -> list[DeskDay]:
    levels: dict[tuple[int, str], list[float]] = defaultdict(list)
    for lane in load_desk_lanes(connection, scope.series[0], REPORTED):
        rows = within(lane.days, scope.start, scope.end)
        for cause, hits in (("hypothetical loss", lane.hypothetical), ("missing figure", lane.missing)):
            for day in lane.days[rows][(hits & ~lane.actual)[rows]].tolist():
                levels[day, cause].append(lane.level)
    return [DeskDay(to_date(day), cause, at) for (day, cause), at in sorted(levels.items())]
