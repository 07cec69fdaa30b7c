"""A series' stored results in columns, for charts. Dates are day numbers and NULL is NaN."""

import numpy as np

from monitor.results import Track
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.arrays import Floats

_OF_TRACK = """series_states s
    JOIN tracks t ON t.series_id = s.id
    JOIN {table} r ON r.series_id = s.id AND r.slot = t.slot
    WHERE s.name = ? AND t.model = ? AND t.level = ? AND t.horizon = ?"""


def forecast_columns(connection: Connection, series: str, track: Track) -> Floats:
    """[(day, tested, realized, var, es, volatility, pit), forecast], oldest first."""
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'r.date')}, tested, realized, var, es, volatility, pit "
        f"FROM {_OF_TRACK.format(table='forecast_rows')} ORDER BY r.date",
        series,
        *track,
    )
    return np.array(rows, np.float64).reshape(-1, 7).T


def component_rows(connection: Connection, series: str, track: Track) -> list[tuple[int, str, float, float]]:
    """(day, member, weight, component ES), oldest first."""
    return bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'r.date')}, r.member, r.weight, r.component_es "
        f"FROM {_OF_TRACK.format(table='attribution_rows')} ORDER BY r.date",
        series,
        *track,
    )
