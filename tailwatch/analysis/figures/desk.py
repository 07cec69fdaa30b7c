"""The FRTB breach map."""

from dataclasses import dataclass

import numpy as np

from monitor.backtests.frtb import DESK_LIMITS, running_exceptions
from monitor.rules.desk import DeskRecord
from monitor.series.inputs import HYPOTHETICAL, Inputs
from monitor.store.database import Connection
from schemas.arrays import Bools, Floats, Ints
from schemas.settings import REPORTED
from tailwatch.analysis.figures.tracks import load_all_inputs, load_track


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
        return _reported_lanes(load_all_inputs(connection, series))
    tracks = {level: load_track(connection, series, model, level) for level in DESK_LIMITS}
    return [_lane(level, t.days, t.realized, None, t.var) for level, t in tracks.items() if len(t.days)]


def _reported_lanes(inputs: Inputs) -> list[DeskLane]:
    """From the inputs, since a day that lacks its P&L or VaR has no forecast row and still counts."""
    record = DeskRecord.whole(inputs)
    if record is None:
        return []
    days, actual = record.inputs.days, record.inputs.values
    hypothetical = record.column(HYPOTHETICAL, actual)
    by_level = {level: record.var(level) for level in DESK_LIMITS}
    return [
        _lane(level, days, actual, hypothetical, var) for level, var in by_level.items() if var is not None
    ]


def _lane(level: float, days: Ints, actual: Floats, hypothetical: Floats | None, var: Floats) -> DeskLane:
    pnls = [actual] if hypothetical is None else [actual, hypothetical]
    return DeskLane(
        level=level,
        limit=DESK_LIMITS[level],
        days=days,
        actual=actual < -var,
        hypothetical=np.zeros(len(days), np.bool_) if hypothetical is None else hypothetical < -var,
        missing=np.asarray(np.isnan([*pnls, var]).any(axis=0)),
        exceptions=running_exceptions(actual, hypothetical, var),
    )
