"""A series' stored forecasts and days, with the way in which its exceptions are counted."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np

from monitor.series.calendar import BusinessCalendar
from monitor.series.counting import Counting
from monitor.series.daily_record import ACTUAL_PNL, HYPOTHETICAL_PNL, DailyRecord, var_name
from monitor.series.inputs import HYPOTHETICAL, Inputs, es_key, var_key
from monitor.series.results import Track
from monitor.series.track_history import TrackHistory
from monitor.store import bulk
from monitor.store.counts import acting_model, load_counting
from monitor.store.database import Connection
from monitor.store.histories import first_hypothetical_day, forecast_columns
from monitor.store.inputs import load_inputs
from monitor.store.series import find_series
from monitor.store.settings import load_settings
from schemas.arrays import to_day
from schemas.settings import REPORTED, Settings


def load_track(
    connection: Connection, series: str, model: str, level: float, horizon: int = 1, start: int | None = None
) -> TrackHistory:
    """From the day `start`, or the whole history. Empty for a track that is unknown or warming up."""
    days, tested, realized, var, es, volatility, pit = forecast_columns(
        connection, series, Track(model, level, horizon), start
    )
    history = TrackHistory(days.astype(np.int64), tested == 1, realized, var, es, volatility, pit)
    if horizon > 1:
        return history
    counting, lacks = load_counting(connection, series), {}
    if model != acting_model(connection, series):
        counting = Counting(counting.regime)
    elif counting.counts_missing:
        lacks = _lacks(connection, series)
    first = first_hypothetical_day(connection, series)
    inputs = load_all_inputs(connection, series, start) if lacks or first is not None else Inputs()
    forecast = inputs.days[~np.isnan(inputs.column(var_key(level)))] if model == REPORTED else history.days
    begun = int(forecast[0]) if len(forecast) else math.inf
    # A model makes no forecast for a day without its P&L.
    no_var = var_name(level) if model == REPORTED else ACTUAL_PNL

    def lacking(pnl: str) -> tuple[int, ...]:
        return tuple(day for day, names in lacks.items() if day >= begun and names & {pnl, no_var})

    history = replace(history, counting=counting, missing=lacking(ACTUAL_PNL))
    if first is None:
        return history
    other = _against_hypothetical(history, inputs.since(first), model, level)
    missing = tuple(day for day in lacking(HYPOTHETICAL_PNL) if day >= first)
    return replace(history, hypothetical=replace(other, counting=counting, missing=missing))


def load_desk(connection: Connection, series: str, end: dt.date | None = None) -> DailyRecord | None:
    """From the inputs, since a day that lacks its P&L or VaR has no forecast row and still counts."""
    calendar = BusinessCalendar.of((load_settings(connection) or Settings()).of_series(series))
    desk = load_desk_under(connection, series, calendar)
    if desk and desk.counting.regime and desk.counting.regime.is_for_funds:
        return None
    return desk.until(to_day(end)) if desk and end else desk


def load_desk_under(
    connection: Connection, series: str, calendar: BusinessCalendar | None, start: int | None = None
) -> DailyRecord | None:
    record = DailyRecord.whole(load_all_inputs(connection, series, start), calendar)
    return replace(record, counting=load_counting(connection, series)).desk()


def _lacks(connection: Connection, series: str) -> dict[int, set[str]]:
    query = f"SELECT {bulk.day_sql(connection, 'date')}, lacks FROM missing_days WHERE series = ? ORDER BY 1"
    return {day: set(names.split(", ")) for day, names in bulk.select_tuples(connection, query, series)}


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


def load_all_inputs(connection: Connection, series: str, start: int | None = None) -> Inputs:
    """Also the days that lack a value."""
    head = find_series(connection, [series]).get(series)
    return load_inputs(connection, head.id, start) if head else Inputs()
