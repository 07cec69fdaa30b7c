"""Copies a whole database into an empty one, of either kind."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection, Store, is_sqlite
from schemas.errors import InputError
from schemas.tables import engine, metadata, record

_ROWS_AT_ONCE = 5000
_SHARING_NUMBERS = {engine.series: (record.dropped.c.id,)}
"""The rows that have left a table with their number, which must not be given again."""


def copy_database(source: Store, location: str | Path) -> dict[str, int]:
    """Copy the source as it is at one moment, in one transaction. Gives the rows of each table."""
    with Store.open(":memory:", create=True) as new, new.read() as connection:
        when_new = _counts(connection)
    # Looked at before it is opened, which would upgrade a file of an older release.
    with Store(location, create=True) as target, target.read() as connection:
        _refuse_data(connection, target.name, when_new)
    with Store.open(location, create=True) as target, target.write() as writer:
        if not is_sqlite(writer):
            writer.exec_driver_sql(f"LOCK TABLE {', '.join(metadata.tables)}")
        _refuse_data(writer, target.name, when_new)
        for table in metadata.sorted_tables[::-1]:
            writer.execute(table.delete())
        # A generator, so that an error is told as that of the database it came from.
        for table, rows in _read_all(source):
            bulk.insert_rows(writer, table, tuple(table.columns.keys()), rows)
        if not is_sqlite(writer):
            _continue_sequences(writer)
            writer.exec_driver_sql(f"ANALYZE {', '.join(metadata.tables)}")
        return _counts(writer)


def _read_all(source: Store) -> Iterator[tuple[sa.Table, list[Sequence[object]]]]:
    with source.read() as connection:
        for table in metadata.sorted_tables:
            dated = any(isinstance(column.type, sa.Date | sa.DateTime) for column in table.columns)
            result = connection.execute(table.select().execution_options(yield_per=_ROWS_AT_ONCE))
            for rows in result.partitions():
                yield table, [[_plain(each) for each in row] if dated else tuple(row) for row in rows]


def _plain(value: Any) -> object:
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "microseconds")
    return value.isoformat() if isinstance(value, dt.date) else value


def _counts(connection: Connection) -> dict[str, int]:
    present = sorted(metadata.tables.keys() & sa.inspect(connection).get_table_names())
    return {name: connection.exec_driver_sql(f"SELECT COUNT(*) FROM {name}").scalar_one() for name in present}


def _refuse_data(connection: Connection, name: str, when_new: dict[str, int]) -> None:
    if held := [table for table, count in _counts(connection).items() if count > when_new[table]]:
        raise InputError(
            f"{name} holds data already (in {held[0]}) and was left untouched; name a new database."
        )


def _continue_sequences(connection: Connection) -> None:
    """SQLite goes on from the highest number by itself."""
    for table in metadata.sorted_tables:
        if (column := table.autoincrement_column) is not None:
            columns = (column, *_SHARING_NUMBERS.get(table, ()))
            highest = max(connection.scalar(sa.select(sa.func.max(each))) or 0 for each in columns)
            sequence = sa.func.pg_get_serial_sequence(table.name, column.name)
            connection.execute(sa.select(sa.func.setval(sequence, highest + 1, False)))
