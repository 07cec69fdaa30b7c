"""Which loads sent a portfolio's holdings and own figures."""

from collections.abc import Collection

import sqlalchemy as sa

from monitor.store.database import Connection
from monitor.store.queries import Filters, Rows, select
from schemas.tables import engine
from schemas.tables.holdings import portfolio_inputs


def days_sent_by(connection: Connection, loads: Collection[int], filters: Filters) -> Rows:
    """The `date` and `load_id` of what those loads sent, whether or not it still stands."""
    row, series = portfolio_inputs.c, engine.series.c
    query = sa.select(row.date, row.load_id).distinct()
    query = query.where(series.id == row.series_id, series.name.in_(filters.series), row.load_id.in_(loads))
    if filters.start:
        query = query.where(row.date >= filters.start)
    if filters.end:
        query = query.where(row.date <= filters.end)
    return select(connection, query)
