"""Each series' row: its lock, its state, and where it stands."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection, is_sqlite
from schemas.batches import Unit
from schemas.tables import engine


@dataclass(slots=True)
class StoredSeries:
    """A series as last committed."""

    name: str
    id: int
    version: int
    """Rises with each write, so that a writer sees when another has overtaken its copy in memory."""
    unit: Unit | None
    observations: int
    last_day: int | None
    window_start: int | None
    plan: str | None


def lock_series(
    connection: Connection, names: Sequence[str], known: Collection[str] = ()
) -> dict[str, StoredSeries]:
    """Take the series for this transaction, making those that are new. Other writers wait.

    `known` are names that are thought to be stored.
    """
    names = sorted(set(names))
    while True:
        # Rows are made, then locked, each in one order, so that two writers cannot wait on each other.
        query = "SELECT name FROM series_states WHERE name {among}"
        doubtful = [name for name in names if name not in known]
        found = {name for (name,) in bulk.select_among(connection, query, doubtful)}
        _insert(connection, [name for name in doubtful if name not in found])
        locked = lock_stored(connection, names)
        if len(locked) == len(names):  # else one was dropped or renamed while this writer waited for it
            return locked
        known = ()


def lock_stored(connection: Connection, names: Sequence[str]) -> dict[str, StoredSeries]:
    """Take those of the series that exist."""
    return _select(connection, names, "" if is_sqlite(connection) else "ORDER BY id FOR UPDATE")


def find_series(connection: Connection, names: Sequence[str]) -> dict[str, StoredSeries]:
    """Those of the series that exist, without a lock."""
    return _select(connection, names, "")


def all_series(connection: Connection) -> dict[str, StoredSeries]:
    return find_series(connection, series_names(connection))


def series_names(connection: Connection) -> list[str]:
    return list(connection.scalars(sa.select(engine.series.c.name).order_by(engine.series.c.name)))


def holds_series(connection: Connection) -> bool:
    return connection.scalar(sa.select(engine.series.c.id).limit(1)) is not None


def drop_unused(connection: Connection, stored: StoredSeries) -> None:
    """Remove a row that was made for events of which none was accepted."""
    connection.execute(engine.series.delete().where(engine.series.c.id == stored.id))


def headline_zone(connection: Connection, stored: StoredSeries) -> str | None:
    query = sa.text("SELECT zone FROM last_status WHERE series = :name AND is_headline = 1")
    zone: str | None = connection.scalar(query, {"name": stored.name})
    return zone


def _insert(connection: Connection, names: Sequence[str]) -> None:
    if names and is_sqlite(connection):  # it would give the id of a dropped series again
        ids = "SELECT MAX(id) AS id FROM series_states UNION ALL SELECT MAX(id) FROM dropped_series"
        last = connection.scalar(sa.text(f"SELECT MAX(id) FROM ({ids})")) or 0
        bulk.insert_rows(connection, engine.series, ("id", "name"), list(enumerate(names, last + 1)))
    else:
        bulk.insert_rows(connection, engine.series, ("name",), [(name,) for name in names], "skip")


def _select(connection: Connection, names: Sequence[str], locking: str) -> dict[str, StoredSeries]:
    days = ", ".join(bulk.day_sql(connection, column) for column in ("last_date", "window_start"))
    columns = f"name, id, version, unit, observations, {days}, plan"
    query = f"SELECT {columns} FROM series_states WHERE name {{among}} {locking}"
    return {row[0]: StoredSeries(*row) for row in bulk.select_among(connection, query, names)}
