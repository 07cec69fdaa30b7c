"""Reading: the views with the usual filters, and free queries."""

import datetime as dt
import decimal
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from monitor.store.database import Connection, is_sqlite
from monitor.store.statements import authorize_reading, is_postgres_query
from schemas.errors import InputError

_ORDER = {
    "series": "series",
    "observations": "series, date",
    "observation_history": "series, date, superseded_at NULLS LAST",
    "forecasts": "series, date, model, horizon, level DESC",
    "breaches": "date, series, model, horizon, level DESC",
    "breach_history": "date, series, model, horizon, level DESC, recorded_at",
    "notes": "date, series, recorded_at",
    "status": "series, is_primary DESC, model, horizon, level DESC",
    "last_status": "series, is_primary DESC, model, horizon, level DESC",
    "desks": "series",
    "last_desks": "series",
    "hypothetical_breaches": "date, series, model, level DESC",
    "hypothetical_breach_history": "date, series, model, level DESC, recorded_at",
    "missing_days": "date, series",
    "missing_day_history": "date, series, recorded_at",
    "loads": "id",
    "audit_log": "seq",
    "voids": "series, date",
    "alerts": "date, series, seq",
    "deliveries": "seq, sink",
    "fits": "series, date, model",
    "funds": "series",
    "fund_limits": "series, date",
    "positions": "series, date, member",
    "attributions": "series, date, model, level DESC, member",
    "tag_attributions": "series, date, model, level DESC, tag, label NULLS LAST",
}
_READ_ONLY_TRANSACTION = "25006"


@dataclass(frozen=True, slots=True)
class Filters:
    """An empty filter lets everything through."""

    series: tuple[str, ...] = ()
    models: tuple[str, ...] = ()
    levels: tuple[float, ...] = ()
    start: dt.date | None = None
    end: dt.date | None = None


@dataclass(frozen=True, slots=True)
class Rows:
    """A result, the same from both databases: dates and timestamps are ISO text."""

    columns: tuple[str, ...]
    rows: Sequence[tuple[Any, ...]]

    def __iter__(self) -> Iterator[dict[str, Any]]:
        return (dict(zip(self.columns, row, strict=True)) for row in self.rows)

    def __len__(self) -> int:
        return len(self.rows)


def read_view(
    connection: Connection, view: str, filters: Filters | None = None, **among: Sequence[object]
) -> Rows:
    """A view's rows in its natural order. Each keyword keeps the rows whose column is among its values."""
    filters = filters or Filters()
    query = sa.select(sa.text("*")).select_from(sa.table(view)).order_by(sa.text(_ORDER[view]))
    for name, values in {
        "series": filters.series,
        "model": filters.models,
        "level": filters.levels,
        **among,
    }.items():
        if values:
            query = query.where(sa.column(name).in_(values))
    if filters.start:
        query = query.where(sa.column("date", sa.Date) >= filters.start)
    if filters.end:
        query = query.where(sa.column("date", sa.Date) <= filters.end)
    return select(connection, query)


def distinct(connection: Connection, view: str, column: str) -> list[Any]:
    return list(connection.scalars(sa.select(sa.column(column)).distinct().select_from(sa.table(view))))


def select(
    connection: Connection, query: sa.Executable, parameters: Mapping[str, object] | None = None
) -> Rows:
    """Run one of the store's own queries."""
    result = connection.execute(query, parameters)
    return plain_rows(tuple(result.keys()), [tuple(row) for row in result])


def run_query(connection: Connection, query: str) -> Rows:
    """Run one statement of the user's in a `Store.read` transaction, where it can change nothing."""
    driver: Any = connection.connection.driver_connection
    refusal = "The query must only read; `tailwatch annotate` and `tailwatch replay` are the ways to write."
    try:
        if is_sqlite(connection):
            driver.set_authorizer(authorize_reading)
            try:
                cursor = driver.execute(query)
                found = cursor.fetchall()
            finally:
                driver.set_authorizer(None)
        elif not is_postgres_query(query):
            raise InputError(f"{refusal} Begin it with SELECT or WITH.")
        else:
            # A prepared statement is a single one, so none can follow a COMMIT out of the transaction.
            cursor = driver.execute(query, prepare=True)
            found = cursor.fetchall() if cursor.description else []
    except (connection.dialect.loaded_dbapi.Error, UnicodeError) as error:
        writes = getattr(error, "sqlstate", None) == _READ_ONLY_TRANSACTION or "authoriz" in str(error)
        raise InputError(refusal if writes else f"The query failed: {str(error).splitlines()[0]}") from error
    if cursor.description is None:
        raise InputError("The query gives no rows; write a SELECT.")
    names: list[str] = []
    for column in cursor.description:
        names.append(column[0] if column[0] not in names else f"{column[0]}_{len(names) + 1}")
    return plain_rows(tuple(names), found)


def plain_rows(columns: tuple[str, ...], rows: list[tuple[Any, ...]]) -> Rows:
    plain: dict[type, Any] = {
        dt.date: dt.date.isoformat,
        dt.datetime: lambda moment: moment.isoformat(" ", "microseconds"),
        decimal.Decimal: float,
        bytes: bytes.hex,
    }
    if any(type(value) in plain for row in rows for value in row):
        rows = [tuple(plain[type(v)](v) if type(v) in plain else v for v in row) for row in rows]
    return Rows(columns, rows)
