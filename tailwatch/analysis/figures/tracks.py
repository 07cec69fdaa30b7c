"""A series' values and forecasts through time, and the rolling count of exceptions."""

import datetime as dt
from dataclasses import dataclass, fields

import numpy as np

from monitor.backtests.traffic_light import Thresholds, count_in_window, thresholds
from monitor.series.inputs import Inputs
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.histories import forecast_columns
from monitor.store.inputs import load_inputs
from monitor.store.series import find_series
from schemas.arrays import Bools, Floats, Ints, to_day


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
    inputs = load_all_inputs(connection, series)
    return inputs[~np.isnan(inputs.values)]


def load_all_inputs(connection: Connection, series: str) -> Inputs:
    """Also the days that lack a value."""
    head = find_series(connection, [series]).get(series)
    return load_inputs(connection, head.id) if head else Inputs()


def rolling_exceptions(history: TrackHistory, level: float, window: int) -> RollingCount:
    """Give it the whole history and cut the result, since a period's first counts rest on earlier days."""
    counts = count_in_window(history.breach[history.tested], window)
    held = np.concatenate([[0], counts])[np.cumsum(history.tested)]
    return RollingCount(history.days, held, thresholds(window, level))
