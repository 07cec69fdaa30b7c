"""The FRTB breach map."""

from dataclasses import dataclass

import numpy as np

from monitor.backtests.frtb import DESK_LIMITS, running_exceptions
from monitor.series.counting import Counting
from monitor.series.daily_record import DailyRecord
from monitor.series.track_history import TrackHistory
from monitor.store.database import Connection
from monitor.store.tracks import load_desk, load_track
from schemas.arrays import Bools, Floats, Ints
from schemas.settings import REPORTED


@dataclass(frozen=True, slots=True)
class DeskLane:
    """One level of the FRTB breach map. Each array has an entry for each day."""

    level: float
    limit: int
    days: Ints
    actual: Bools
    hypothetical: Bools
    missing: Bools
    """Days that are exceptions because a P&L or the VaR was not given."""
    exceptions: Ints
    """In the 250 days to each day: the greater of the actual and the hypothetical count."""


def load_desk_lanes(connection: Connection, series: str, model: str) -> list[DeskLane]:
    """The breach map at those of 99% and 97.5% that the model forecasts, over the whole history."""
    if model == REPORTED:
        return _reported_lanes(load_desk(connection, series))
    tracks = {level: load_track(connection, series, model, level) for level in DESK_LIMITS}
    return [
        _lane(level, t.days, t.realized, _hypothetical(t), _counted_var(t), t.counting)
        for level, t in tracks.items()
        if len(t.days)
    ]


def _counted_var(history: TrackHistory) -> Floats:
    return np.where(history.counting.is_disregarded(history.days), np.inf, history.var)


def _hypothetical(history: TrackHistory) -> Floats | None:
    """On a model's own days. As for a desk, the actual P&L stands for it until it first comes."""
    if history.hypothetical is None:
        return None
    later = history.hypothetical.realized
    return np.concatenate([history.realized[: len(history.days) - len(later)], later])


def _reported_lanes(record: DailyRecord | None) -> list[DeskLane]:
    if record is None:
        return []
    days, actual, hypothetical = record.days, record.pnl(), record.hypothetical()
    by_level = {level: record.var(level) for level in DESK_LIMITS}
    return [
        _lane(level, days, actual, hypothetical, var, record.counting)
        for level, var in by_level.items()
        if var is not None
    ]


def _lane(
    level: float, days: Ints, actual: Floats, hypothetical: Floats | None, var: Floats, counting: Counting
) -> DeskLane:
    pnls = [actual] if hypothetical is None else [actual, hypothetical]
    return DeskLane(
        level=level,
        limit=counting.desk_limits[level],
        days=days,
        actual=actual < -var,
        hypothetical=np.zeros(len(days), np.bool_) if hypothetical is None else hypothetical < -var,
        missing=np.asarray(np.isnan([*pnls, var]).any(axis=0)),
        exceptions=running_exceptions(actual, hypothetical, var),
    )
