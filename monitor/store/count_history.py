"""As much of a series' history as its counts from a given day on rest on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.backtests.frtb import DESK_WINDOW
from monitor.series.daily_record import DailyRecord
from monitor.series.plan import Plan
from monitor.series.track_history import TrackHistory
from monitor.store.database import Connection
from monitor.store.inputs import day_before
from monitor.store.series import StoredSeries
from monitor.store.tracks import load_desk_under, load_track
from schemas.settings import REPORTED

_SPARE_DAYS = 60
"""Read beyond the window, since some of its days may lack a figure."""


@dataclass(frozen=True, slots=True)
class CountHistory:
    by_level: dict[float, TrackHistory]
    desk: DailyRecord | None


def load_count_history(
    connection: Connection, series: StoredSeries, plan: Plan, model: str, levels: Sequence[float], since: int
) -> CountHistory:
    """The latest days, if they hold a full window of each P&L and level before `since`; else all."""
    name, needed = series.name, max(plan.window, DESK_WINDOW)
    start = day_before(connection, series.id, since, needed + _SPARE_DAYS + 1)
    by_level = {level: load_track(connection, name, model, level, start=start) for level in levels}
    if start is not None and not all(_judged_before(each, since) >= needed for each in by_level.values()):
        start, by_level = None, {level: load_track(connection, name, model, level) for level in levels}
    # Only the tracks of a reported VaR show that the desk's columns had all begun by then.
    desk = load_desk_under(connection, name, plan.calendar, start if model == REPORTED else None)
    return CountHistory(by_level, desk)


def _judged_before(history: TrackHistory, day: int) -> int:
    """On the P&L that has the fewer."""
    sides = filter(None, (history, history.hypothetical))
    return min(int(np.count_nonzero((side.days < day) & ~np.isnan(side.realized))) for side in sides)
