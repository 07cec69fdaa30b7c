"""Writes many rows at the driver's speed, past SQLAlchemy's per-row work."""

import datetime as dt
import itertools
import math
import struct
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from functools import cache
from operator import itemgetter
from typing import Any, Literal, cast

import numpy as np
import sqlalchemy as sa

from monitor.store.database import Connection, is_sqlite
from schemas.arrays import Floats, to_date

OnConflict = Literal["fail", "update", "skip"]

_ROWS_A_STATEMENT = 100
_FLOAT8, _FLOAT8_ARRAY = 701, 1022


def now() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(tzinfo=None)


def now_text() -> str:
    """A timestamp as both databases take it in raw rows, and as SQLAlchemy writes it on SQLite."""
    return now().isoformat(" ", "microseconds")


@cache
def date_text(day: int | None) -> str | None:
    return None if day is None else to_date(day).isoformat()


def insert_numbers(
    connection: Connection,
    table: sa.Table,
    rows: Floats,
    columns: tuple[str, ...] | None = None,
    on_conflict: OnConflict = "fail",
) -> None:
    """Insert a matrix. NaN becomes NULL, and day numbers become dates."""
    if not len(rows):
        return
    columns = columns or tuple(table.columns.keys())
    head, tail = f"INSERT INTO {table.name} ({', '.join(columns)})", _conflict(table, columns, on_conflict)
    dated = [at for at, name in enumerate(columns) if isinstance(table.columns[name].type, sa.Date)]
    insert = _insert_into_sqlite if is_sqlite(connection) else _insert_into_postgres
    insert(_cursor(connection), head, tail, rows, dated)


def insert_rows(
    connection: Connection,
    table: sa.Table,
    columns: tuple[str, ...],
    rows: Sequence[Sequence[object]],
    on_conflict: OnConflict = "fail",
) -> None:
    """Insert rows of plain values, with dates and timestamps as text."""
    if not rows:
        return
    names, tail = ", ".join(columns), _conflict(table, columns, on_conflict)
    cursor = _cursor(connection)
    if is_sqlite(connection):
        cursor.executemany(
            f"INSERT INTO {table.name} ({names}) VALUES ({','.join('?' * len(columns))}) {tail}", rows
        )
    elif on_conflict != "fail" and len(rows) < _ROWS_A_STATEMENT:
        marks = ",".join(["%s"] * len(columns))
        cursor.executemany(f"INSERT INTO {table.name} ({names}) VALUES ({marks}) {tail}", rows)
    elif on_conflict == "fail":
        _copy(cursor, table.name, names, rows)
    else:
        cursor.execute(f"CREATE TEMPORARY TABLE staged AS SELECT {names} FROM {table.name} WITH NO DATA")
        _copy(cursor, "staged", names, rows)
        cursor.execute(
            f"INSERT INTO {table.name} ({names}) SELECT {names} FROM staged {tail}; DROP TABLE staged"
        )


def insert_one(connection: Connection, table: sa.Table, row: dict[str, object]) -> int:
    """Gives the id that the row was given."""
    key: Any = connection.execute(table.insert().values(row)).inserted_primary_key
    return int(key[0])


def without_waiting(connection: Connection) -> AbstractContextManager[object]:
    """PostgreSQL's pipeline mode: `insert_numbers` returns once it has sent, and errors come at the exit."""
    return cast(AbstractContextManager[object], connection.connection.pipeline())


def select_among(connection: Connection, query: str, keys: Sequence[str]) -> list[tuple[Any, ...]]:
    """Run a query in which `{among}` stands for "is one of these keys"."""
    cursor = _cursor(connection)
    if not is_sqlite(connection):
        return list(cursor.execute(query.format(among="= ANY(%b)"), [list(keys)])) if keys else []
    parts = (keys[first : first + 5000] for first in range(0, len(keys), 5000))
    found = (cursor.execute(query.format(among=f"IN ({','.join('?' * len(part))})"), part) for part in parts)
    return list(itertools.chain.from_iterable(found))


def select_by_series(
    connection: Connection, query: str, starts: Mapping[int, int]
) -> dict[int, list[tuple[Any, ...]]]:
    """Run a query for each series id and its day, which `{id}` and `{since}` stand for. Each series' rows are
    in the order of their first column, as the query must give them."""
    if not starts:
        return {}
    cursor = _cursor(connection)
    if is_sqlite(connection):
        query = query.format(id=":id", since=":since")
        return {
            each: cursor.execute(query, {"id": each, "since": date_text(day)}).fetchall()
            for each, day in starts.items()
        }
    cursor.execute("SET LOCAL jit = off")  # compiling it would take several times as long as running it
    # OFFSET keeps the planner from merging the query into a join, for which it may scan the whole table.
    query = (
        "SELECT own.*, given.id FROM unnest(%b::int[], %b::int[]) AS given (id, day), LATERAL ("
        + query.format(id="given.id", since="DATE '1970-01-01' + given.day")
        + " OFFSET 0) AS own"
    )
    found: dict[int, list[tuple[Any, ...]]] = {each: [] for each in starts}
    rows = cursor.execute(query, [list(starts), list(starts.values())], binary=True).fetchall()
    for each, own in itertools.groupby(rows, itemgetter(-1)):
        found[each] += map(itemgetter(slice(-1)), own)
    for unsorted in found.values():
        unsorted.sort(key=itemgetter(0))
    return found


def day_sql(connection: Connection, column: str) -> str:
    """SQL for a date column as a day number."""
    if is_sqlite(connection):
        return f"CAST(julianday({column}) - 2440587.5 AS INTEGER)"
    return f"({column} - DATE '1970-01-01')"


def select_tuples(connection: Connection, query: str, *parameters: object) -> list[tuple[Any, ...]]:
    """Run a query with `?` marks, for results too long to wrap row by row."""
    query = query if is_sqlite(connection) else query.replace("?", "%s")
    return list(_cursor(connection).execute(query, parameters).fetchall())


def _insert_into_sqlite(cursor: Any, head: str, tail: str, rows: Floats, dated: list[int]) -> None:
    """One statement for many rows spreads the driver's cost. SQLite itself stores NaN as NULL."""
    width, dates = rows.shape[1], {at: _date_texts(rows[:, at]) for at in dated}

    def parameters(first: int, count: int) -> list[Any]:
        values: list[Any] = rows[first : first + count].ravel().tolist()
        for at, texts in dates.items():
            values[at::width] = texts[first : first + count]
        return values

    marks, whole = f"({','.join('?' * width)})", len(rows) - len(rows) % _ROWS_A_STATEMENT
    for first, end, count in ((0, whole, _ROWS_A_STATEMENT), (whole, len(rows), 1)):
        if first < end:
            groups = map(parameters, range(first, end, count), itertools.repeat(count))
            cursor.executemany(f"{head} VALUES {','.join([marks] * count)} {tail}", groups)


def _date_texts(days: Floats) -> list[str | None]:
    distinct, places = np.unique(days, return_inverse=True)
    texts = [None if math.isnan(day) else date_text(day) for day in distinct.tolist()]
    return cast(list[str | None], np.array(texts, object)[places].tolist())


def _insert_into_postgres(cursor: Any, head: str, tail: str, rows: Floats, dated: list[int]) -> None:
    """Each column travels as one binary array."""
    cursor.adapters.register_dumper(np.ndarray, _array_dumper())
    arrays = ", ".join(f"unnest(%b) AS c{at}" for at in range(rows.shape[1]))
    figures = [f"NULLIF(c{at}, 'NaN')" for at in range(rows.shape[1])]
    for at in dated:
        figures[at] = f"DATE '1970-01-01' + {figures[at]}::int"
    cursor.execute(f"{head} SELECT {', '.join(figures)} FROM (SELECT {arrays}) AS given {tail}", list(rows.T))


def _cursor(connection: Connection) -> Any:
    return connection.connection.cursor()


def _conflict(table: sa.Table, columns: tuple[str, ...], on_conflict: OnConflict) -> str:
    if on_conflict != "update":
        return "ON CONFLICT DO NOTHING" if on_conflict == "skip" else ""
    key = table.primary_key.columns.keys()
    changes = ", ".join(f"{name} = excluded.{name}" for name in columns if name not in key)
    return f"ON CONFLICT ({', '.join(key)}) DO UPDATE SET {changes}"


def _copy(cursor: Any, table: str, names: str, rows: Sequence[Sequence[object]]) -> None:
    with cursor.copy(f"COPY {table} ({names}) FROM STDIN") as copy:
        for row in rows:
            copy.write_row(row)


@cache
def _array_dumper() -> type:
    from psycopg.adapt import Dumper
    from psycopg.pq import Format

    class FloatsDumper(Dumper):
        """PostgreSQL's binary float8[]: a header, then a length and a big-endian double for each entry."""

        format = Format.BINARY
        oid = _FLOAT8_ARRAY

        def dump(self, obj: Floats) -> bytes:
            entries = np.empty(len(obj), [("length", ">i4"), ("value", ">f8")])
            entries["length"], entries["value"] = 8, obj
            return struct.pack("!5i", 1, 0, _FLOAT8, len(obj), 1) + entries.tobytes()

    return FloatsDumper
