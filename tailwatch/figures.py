"""The numbers behind the charts of the dashboard and the report. Dates are day numbers."""

import datetime as dt
from dataclasses import dataclass, fields
from statistics import NormalDist

import numpy as np

from monitor.backtests.frtb import DESK_LIMIT_99, DESK_LIMIT_975, DESK_WINDOW, desk_exceptions
from monitor.backtests.traffic_light import Thresholds, thresholds
from monitor.inputs import HYPOTHETICAL, Inputs, var_key
from monitor.results import Track
from monitor.rules.desk import DeskRecord
from monitor.store.database import Connection
from monitor.store.histories import component_rows, forecast_columns
from monitor.store.inputs import load_inputs
from monitor.store.series import find_series
from schemas.arrays import Bools, Floats, Ints, to_day
from schemas.settings import REPORTED

DESK_LIMITS = {0.99: DESK_LIMIT_99, 0.975: DESK_LIMIT_975}

_PIT_EDGE = 1e-6
"""A historical model gives no chance to a new worst day, whose normal score would be infinite."""


@dataclass(frozen=True, slots=True)
class TrackHistory:
    """One model's forecasts at one level and horizon. A figure that the model does not give is NaN."""

    days: Ints
    tested: Bools
    """Beyond one day periods overlap, and only every h-th is tested."""
    realized: Floats
    var: Floats
    es: Floats
    volatility: Floats
    pit: Floats

    @property
    def breach(self) -> Bools:
        return self.realized < -self.var

    def between(self, start: dt.date | None, end: dt.date | None) -> "TrackHistory":
        rows = within(self.days, start, end)
        return TrackHistory(*(getattr(self, each.name)[rows] for each in fields(self)))


@dataclass(frozen=True, slots=True)
class RollingCount:
    """The exceptions in the window that ends on each day, as `status` showed them then."""

    days: Ints
    exceptions: Ints
    thresholds: Thresholds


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


@dataclass(frozen=True, slots=True)
class Components:
    """A portfolio's component ES. Both matrices are [day, member], and 0 while a member is not held."""

    days: Ints
    members: tuple[str, ...]
    weights: Floats
    es: Floats


@dataclass(frozen=True, slots=True)
class QQ:
    """Sorted normal scores of the PIT. They lie on the diagonal if the forecast distributions are right."""

    expected: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    """A pointwise 95% band."""


@dataclass(frozen=True, slots=True)
class VarCurve:
    """One-day VaR at each level, read from a sample and from the normal law with its mean and variance."""

    levels: Floats
    historical: Floats
    """NaN at levels that the sample is too short for."""
    normal: Floats


def within(days: Ints, start: dt.date | None, end: dt.date | None) -> slice:
    """The rows of sorted `days` from `start` to `end`, both included."""
    first, stop = np.searchsorted(days, [to_day(start or dt.date.min), to_day(end or dt.date.max) + 1])
    return slice(int(first), int(stop))


def load_track(
    connection: Connection, series: str, model: str, level: float, horizon: int = 1
) -> TrackHistory:
    """The whole history, empty for a track that is unknown or warming up."""
    days, tested, *figures = forecast_columns(connection, series, Track(model, level, horizon))
    return TrackHistory(days.astype(np.int64), tested == 1, *figures)


def load_observations(connection: Connection, series: str) -> Inputs:
    """The days that have a value, with it."""
    inputs = _inputs(connection, series)
    return inputs[~np.isnan(inputs.values)]


def load_components(connection: Connection, series: str, model: str, level: float) -> Components:
    rows = component_rows(connection, series, Track(model, level, 1))
    members = {member: column for column, member in enumerate(sorted({row[1] for row in rows}))}
    days, places = np.unique(np.array([row[0] for row in rows], np.int64), return_inverse=True)
    grid = np.zeros((len(days), len(members), 2))
    if rows:
        grid[places, [members[row[1]] for row in rows]] = [row[2:] for row in rows]
    return Components(days, tuple(members), grid[:, :, 0], grid[:, :, 1])


def load_desk_lanes(connection: Connection, series: str, model: str) -> list[DeskLane]:
    """The breach map at those of 99% and 97.5% that the model forecasts, over the whole history."""
    if model == REPORTED:
        return _reported_lanes(_inputs(connection, series))
    tracks = {level: load_track(connection, series, model, level) for level in DESK_LIMITS}
    return [_lane(level, t.days, t.realized, None, t.var) for level, t in tracks.items() if len(t.days)]


def rolling_exceptions(history: TrackHistory, level: float, window: int) -> RollingCount:
    """Give it the whole history and cut the result, since a period's first counts rest on earlier days."""
    counts = _rolling_sum(history.breach[history.tested], window)
    held = np.concatenate([[0], counts])[np.cumsum(history.tested)]
    return RollingCount(history.days, held, thresholds(window, level))


def qq_points(pit: Floats) -> QQ:
    from scipy.special import betaincinv, ndtri

    ordered = np.sort(pit[~np.isnan(pit)]).clip(_PIT_EDGE, 1 - _PIT_EDGE)
    ranks = np.arange(1.0, len(ordered) + 1)
    # The k-th smallest of n uniform draws is Beta(k, n + 1 - k).
    bounds = betaincinv(ranks, ranks[::-1], [[0.025], [0.5], [0.975]])
    lower, middle, upper = np.asarray(ndtri(bounds), np.float64)
    return QQ(middle, ndtri(ordered), lower, upper)


def var_curve(values: Floats, levels: Floats) -> VarCurve:
    if len(values) < 2:
        return VarCurve(levels, np.full(len(levels), np.nan), np.full(len(levels), np.nan))
    covered = len(values) * (1 - levels) >= 1 - 1e-9
    historical = np.where(covered, -np.quantile(values, 1 - levels), np.nan)
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    return VarCurve(levels, historical, scores * values.std(ddof=1) - values.mean())


def _inputs(connection: Connection, series: str) -> Inputs:
    head = find_series(connection, [series]).get(series)
    return load_inputs(connection, head.id) if head else Inputs()


def _reported_lanes(inputs: Inputs) -> list[DeskLane]:
    """From the inputs, since a day that lacks its P&L or VaR has no forecast row and still counts."""
    given = {key: inputs.days[~np.isnan(column)] for key, column in inputs.extra.items()}
    first_given = {key: int(days[0]) for key, days in given.items() if len(days)}
    record = DeskRecord.of(inputs, len(inputs), first_given)
    if record is None:
        return []
    days, actual = record.inputs.days, record.inputs.values
    hypothetical = record.column(HYPOTHETICAL, actual)
    by_level = {level: record.column(var_key(level), np.finfo(float).max) for level in DESK_LIMITS}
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
        exceptions=np.max([_rolling_sum(desk_exceptions(pnl, var), DESK_WINDOW) for pnl in pnls], axis=0),
    )


def _rolling_sum(hits: Bools, window: int) -> Ints:
    counts = np.cumsum(hits, dtype=np.int64)
    counts[window:] -= counts[:-window].copy()
    return counts
