"""A worker's connection to the database, which outlives restarts, failovers and restores."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from monitor.store.database import Connection, Store, is_sqlite
from schemas.errors import StoreError, StoreUnavailableError

_READ_LOCK_SECONDS = 5
"""Only a change to a table holds up a reader. Health and metrics must answer all the same."""

# A restore makes the table anew. Reading it takes a lock, so it cannot be dropped before the commit.
_IDENTIFY = sa.text("""
    SELECT extract(epoch FROM pg_postmaster_start_time())::text, d.oid || '/' || v.tableoid
    FROM alembic_version v, pg_database d WHERE d.datname = current_database()
""")
_TABLES = sa.text("""
    SELECT oid || '/' || to_regclass('alembic_version')::oid
    FROM pg_database WHERE datname = current_database()
""")
_RESTORING = sa.text(
    "SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'pg_restore'"
)


class StoreReplacedError(StoreError):
    """The tables are not those that were opened, so nothing that was read from them holds."""


class WorkerStore(Store):
    """It writes only to the tables that it opened, and so never into a restore that is under way."""

    def __init__(self, location: str | Path, *, create: bool = False, read_only: bool = False) -> None:
        super().__init__(location, create=create, read_only=read_only)
        self.on_restart: list[Callable[[], None]] = []
        """Called before the first write to a server that has started anew, and may have lost commits."""
        self._started = uuid.uuid4().hex  # SQLite has no server, and one worker.
        self._tables: str | None = None

    @classmethod
    def open(cls, location: str | Path, *, create: bool = False, read_only: bool = False) -> Self:
        with cls(location, create=create) as unchecked, unchecked.read() as connection:
            if _is_restoring(connection):
                raise StoreUnavailableError(f"The database {unchecked.name} is being restored.")
        store = super().open(location, create=create, read_only=read_only)
        with store.read() as connection:
            if not is_sqlite(connection):
                store._started, store._tables = connection.execute(_IDENTIFY).one()
        return store

    @property
    def identity(self) -> str:
        """The same for all workers on one database, and for no copy of it, however the copy was made."""
        return f"{self._started}/{self._tables}"

    @contextmanager
    def read(self) -> Iterator[Connection]:
        with super().read() as connection:
            if not is_sqlite(connection):
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_READ_LOCK_SECONDS}s'")
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with super().write() as connection:
            self.check(connection)
            yield connection

    def check(self, connection: Connection) -> None:
        """Raises if the tables were replaced."""
        if self._tables is None:
            return
        started, tables = connection.execute(_IDENTIFY).first() or ("", "")
        if tables != self._tables:
            raise StoreReplacedError(f"The tables of {self.name} were replaced, as by a restore.")
        if started != self._started:
            for callback in self.on_restart:
                callback()
            self._started = started

    def is_replaced(self) -> bool:
        """Whether a restore explains a failure. It drops views and keys before it drops the tables."""
        if self._tables is None:
            return False
        with self.read() as connection:
            return _is_restoring(connection) or tables_identity(connection) != self._tables


def tables_identity(connection: Connection) -> str | None:
    """PostgreSQL's numbers for the database and one of its tables, which a restore makes anew."""
    identity: str | None = connection.scalar(_TABLES)
    return identity


def _is_restoring(connection: Connection) -> bool:
    return not is_sqlite(connection) and connection.scalar(_RESTORING) is not None
