"""A series' values and forecasts through time, and the rolling count of exceptions."""

import datetime as dt
from dataclasses import dataclass, fields, replace

import numpy as np

from monitor.backtests.traffic_light import ZONES, Thresholds, Zone, count_in_window, thresholds
from monitor.series.inputs import HYPOTHETICAL, Inputs, es_key, var_key
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.histories import first_hypothetical_day, forecast_columns
from monitor.store.inputs import load_inputs
from monitor.store.series import find_series
from schemas.arrays import Bools, Floats, Ints, to_day
from schemas.settings import REPORTED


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
    hypothetical: "TrackHistory | None" = None
    """The same forecasts against hypothetical P&L, from its first day on. It is NaN where not given."""

    @property
    def breach(self) -> Bools:
        return self.realized < -self.var

    def between(self, start: dt.date | None, end: dt.date | None) -> "TrackHistory":
        return self.take(
            within(self.days, start, end), self.hypothetical and self.hypothetical.between(start, end)
        )

    def take(self, rows: slice | Bools, hypothetical: "TrackHistory | None" = None) -> "TrackHistory":
        columns = {each.name: getattr(self, each.name)[rows] for each in fields(self)[:-1]}
        return TrackHistory(**columns, hypothetical=hypothetical)


@dataclass(frozen=True, slots=True)
class RollingCount:
    """The exceptions in the window that ends on each day, as `status` showed them then."""

    days: Ints
    exceptions: Ints
    """The higher of the counts on actual and on hypothetical P&L."""
    thresholds: Thresholds
    """Those of a full window."""
    n: Ints
    """How many periods the higher count rests on."""
    zones: list[Zone]
    actual: Ints
    hypothetical: Ints | None


def within(days: Ints, start: dt.date | None, end: dt.date | None) -> slice:
    """The rows of sorted `days` from `start` to `end`, both included."""
    first, stop = np.searchsorted(days, [to_day(start or dt.date.min), to_day(end or dt.date.max) + 1])
    return slice(int(first), int(stop))


def load_track(
    connection: Connection, series: str, model: str, level: float, horizon: int = 1
) -> TrackHistory:
    """The whole history, empty for a track that is unknown or warming up."""
    days, tested, realized, var, es, volatility, pit = forecast_columns(
        connection, series, Track(model, level, horizon)
    )
    history = TrackHistory(days.astype(np.int64), tested == 1, realized, var, es, volatility, pit)
    first = first_hypothetical_day(connection, series) if horizon == 1 else None
    if first is None:
        return history
    inputs = load_all_inputs(connection, series).since(first)
    return replace(history, hypothetical=_against_hypothetical(history, inputs, model, level))


def _against_hypothetical(history: TrackHistory, inputs: Inputs, model: str, level: float) -> TrackHistory:
    """A reported VaR also judges a day that has no actual P&L, and so no forecast row."""
    pnl = inputs.column(HYPOTHETICAL)
    if model != REPORTED:
        own = history.take(np.isin(history.days, inputs.days))
        return replace(
            own, realized=pnl[inputs.days.searchsorted(own.days)], pit=np.full(len(own.days), np.nan)
        )
    var, es, unknown = inputs.column(var_key(level)), inputs.column(es_key(level)), np.full(len(pnl), np.nan)
    every = TrackHistory(inputs.days, np.ones(len(pnl), np.bool_), pnl, var, es, unknown, unknown)
    return every.take(~np.isnan(var) & ~(np.isnan(pnl) & np.isnan(inputs.values)))


def load_observations(connection: Connection, series: str) -> Inputs:
    """The days that have a value, with it."""
    inputs = load_all_inputs(connection, series)
    return inputs[~np.isnan(inputs.values)]


def load_all_inputs(connection: Connection, series: str) -> Inputs:
    """Also the days that lack a value."""
    head = find_series(connection, [series]).get(series)
    return load_inputs(connection, head.id) if head else Inputs()


def rolling_exceptions(history: TrackHistory, level: float, window: int) -> RollingCount:
    """Give it the whole history and cut the result, since a period's first counts rest on earlier days."""
    sides = [history, *filter(None, [history.hypothetical])]
    days = np.unique(np.concatenate([side.days for side in sides]))
    counts, sizes = np.array([_held(side, days, window) for side in sides]).transpose(1, 0, 2)
    zones = [
        [thresholds(window, level, n).zone(x) for x, n in zip(own, size, strict=True)]
        for own, size in zip(counts.tolist(), sizes.tolist(), strict=True)
    ]
    return RollingCount(
        days=days,
        exceptions=counts.max(axis=0),
        thresholds=thresholds(window, level),
        n=np.where((counts[-1] > counts[0]) | (sizes[0] == 0), sizes[-1], sizes[0]),
        zones=zones[0]
        if len(zones) == 1
        else [max(pair, key=ZONES.index) for pair in zip(*zones, strict=True)],
        actual=counts[0],
        hypothetical=counts[1] if history.hypothetical else None,
    )


def _held(history: TrackHistory, days: Ints, window: int) -> tuple[Ints, Ints]:
    """The exceptions and the periods in the window at the end of each of `days`."""
    counts = count_in_window(history.breach[history.tested], window)
    periods = history.days[history.tested].searchsorted(days, "right")
    return np.concatenate([[0], counts])[periods], np.minimum(periods, window)
