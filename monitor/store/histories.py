"""A series' stored results in columns, for charts. Dates are day numbers and NULL is NaN."""

import numpy as np

from monitor.series.results import Track
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.arrays import Floats

_OF_TRACK = "WHERE series = ? AND model = ? AND level = ?"


def forecast_columns(connection: Connection, series: str, track: Track, start: int | None = None) -> Floats:
    """[(day, tested, realized, var, es, volatility, pit), forecast], oldest first."""
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'date')}, tested, realized, var, es, volatility, pit "
        f"FROM forecasts {_OF_TRACK} AND horizon = ? AND date >= ? ORDER BY date",
        series,
        *track,
        bulk.date_text(start) or "0001-01-01",
    )
    return np.array(rows, np.float64).reshape(-1, 7).T


def first_hypothetical_day(connection: Connection, series: str) -> int | None:
    query = (
        f"SELECT {bulk.day_sql(connection, 'MIN(i.date)')} FROM series_states s "
        "JOIN input_rows i ON i.series_id = s.id WHERE s.name = ? AND i.hypothetical_pnl IS NOT NULL"
    )
    day: int | None = bulk.select_tuples(connection, query, series)[0][0]
    return day


def component_rows(connection: Connection, series: str, track: Track) -> list[tuple[int, str, float, float]]:
    """(day, member, weight, component ES), oldest first. Only one-day tracks have them."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')}, member, weight, component_es "
        f"FROM attributions {_OF_TRACK} ORDER BY date"
    )
    return (
        bulk.select_tuples(connection, query, series, track.model, track.level) if track.horizon == 1 else []
    )
