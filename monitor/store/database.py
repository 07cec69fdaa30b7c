"""Opening the database, its transactions, and its format version."""

import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from types import TracebackType
from typing import Self

import sqlalchemy as sa

from migrations import REVISIONS
from monitor.store.backups import back_up
from monitor.store.encodings import HOLDS_ANY_TEXT
from monitor.store.engines import (
    LOCK_WAIT_SECONDS,
    changed_under_reader,
    display_name,
    is_write_protected,
    make_engine,
    may_write,
    parse_location,
    sqlite_file,
)
from monitor.store.heartbeat import Heartbeat
from monitor.wording import printable
from schemas.errors import NoDatabaseError, StoreError, StoreUnavailableError

Connection = sa.Connection
"""For callers outside the store, which only pass it back in."""

MIGRATION_LOCK, SETTINGS_LOCK, ALERT_LOCK = range(0x7A11_0001, 0x7A11_0004)

_PAGE_BYTES = 16384
"""Of a new SQLite file. Larger pages load history faster, and make a daily close write more."""


@dataclass(frozen=True, slots=True)
class Upgrade:
    """What `Store.upgrade` did. `before` is None for a new database."""

    before: str | None
    after: str
    notes: tuple[str, ...] = ()
    """Sentences for the user, such as which series a mended fault would change."""


class Store:
    def __init__(self, location: str | Path, *, create: bool = False, read_only: bool = False) -> None:
        """Prefer `open`, which also checks the format."""
        url = parse_location(location)
        self.name = display_name(url)
        self._file = sqlite_file(url)
        self._engine = make_engine(url, create, read_only)
        self._heartbeat = Heartbeat(self._engine)

    @classmethod
    def open(cls, location: str | Path, *, create: bool = False, read_only: bool = False) -> Self:
        """Open a database in this release's format, to which an older SQLite file is first migrated.

        With `create`, a new one sets itself up.
        """
        store = cls(location, create=create, read_only=read_only)
        try:
            with store.read() as connection:
                revision = store._revision(connection)
            if revision is None and create:
                store.upgrade()
            elif revision is None:
                raise NoDatabaseError(
                    f"{store.name} holds no Tailwatch data yet; load some with `tailwatch replay`."
                )
            elif revision != REVISIONS[-1] and store._file:
                with cls(location) as writer:
                    upgrade = writer.upgrade()
                if upgrade.before != upgrade.after:  # or another process came first
                    _tell(f"{store.name} was upgraded to format {upgrade.after}.", *upgrade.notes)
            elif revision != REVISIONS[-1]:
                raise StoreError(f"{store.name} was made by an older release; run `tailwatch db upgrade`.")
        except BaseException:
            store.close()
            raise
        return store

    def upgrade(self) -> Upgrade:
        """Migrate to this release's format in one transaction, after a backup if it is a SQLite file."""
        latest = REVISIONS[-1]
        with self.read() as connection:
            before = self._revision(connection)
            notes = self._check_encoding(connection, is_new=before is None)
        if before not in (None, latest) and self._file and is_write_protected(self._file):
            raise StoreError(
                f"{self.name} is from an older release and must be upgraded, but it or its folder is "
                "read-only. Copy it to a folder that you can write to and make the copy writable, or have "
                "its owner run `tailwatch db upgrade`."
            )
        self._use_write_ahead_log()
        with self.write() as connection:
            lock(connection, MIGRATION_LOCK)
            before = self._revision(connection)
            if before == latest:
                return Upgrade(before, latest, notes)
            if before and self._file:
                backup = back_up(self._file, before)
                _tell(f"{self.name} is from an older release. It was copied to {backup} before its upgrade.")
            return Upgrade(before, latest, (*_migrate(connection, before), *notes))

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view of the database, which neither blocks a writer nor waits for one."""
        with self._explained(), self._engine.connect() as connection:
            if is_sqlite(connection):
                connection.exec_driver_sql("BEGIN")
            else:
                connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
            try:
                yield connection
            finally:
                if changed_under_reader(connection):
                    raise StoreUnavailableError(
                        f"{self.name} changed while it was being read without write access; try again."
                    )

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """One transaction: all of it is stored, or none."""
        with self._explained(), self._engine.begin() as connection:
            if is_sqlite(connection):
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{LOCK_WAIT_SECONDS}s'")
            with self._heartbeat.during(connection):
                yield connection

    def close(self) -> None:
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def _revision(self, connection: Connection) -> str | None:
        if not sa.inspect(connection).has_table("alembic_version"):
            return None
        revision: str | None = connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()
        if revision is not None and revision not in REVISIONS:
            raise StoreError(
                f"{self.name} has the format {revision!r}, from a newer release of Tailwatch or from another "
                "program, and was left untouched. Upgrade Tailwatch, or name another database with --db."
            )
        return revision

    def _check_encoding(self, connection: Connection, is_new: bool) -> tuple[str, ...]:
        """A new database must hold any text. One that is in use carries on, and gets a note."""
        if is_sqlite(connection):
            return ()
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding in HOLDS_ANY_TEXT:
            return ()
        problem = f"{self.name} has the encoding {encoding}, which cannot hold all text"
        if is_new:
            raise StoreError(f"{problem}. Make it with `createdb --encoding UTF8 --template template0`.")
        return (
            f"{problem}. Other SQL clients will see a character that it lacks as {{U+65E5}} or the like.",
        )

    def _use_write_ahead_log(self) -> None:
        """SQLite does not wait for its turn to change the journal mode, so two new writers must."""
        deadline = time.monotonic() + LOCK_WAIT_SECONDS
        while self._engine.dialect.name == "sqlite":
            try:
                with self._explained(), self._engine.connect() as connection:
                    connection.exec_driver_sql(f"PRAGMA page_size = {_PAGE_BYTES}")
                    connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                return
            except StoreUnavailableError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.05)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        driver = self._engine.dialect.loaded_dbapi
        try:
            yield
        except (sa.exc.DBAPIError, driver.Error) as error:
            cause = getattr(error, "orig", error)
            reason = (str(cause).strip().splitlines() or [type(cause).__name__])[0]
            if isinstance(cause, sqlite3.Error):
                if getattr(cause, "sqlite_errorname", "").startswith("SQLITE_BUSY"):
                    raise StoreUnavailableError(
                        f"{self.name} is held by another writer; try again."
                    ) from error
                reason += self._access_advice(cause)
            elif isinstance(cause, driver.OperationalError) or getattr(
                error, "connection_invalidated", False
            ):
                raise StoreUnavailableError(f"The database {self.name} is unavailable: {reason}") from error
            raise StoreError(f"The database {self.name} cannot be used: {reason}") from error

    def _access_advice(self, cause: sqlite3.Error) -> str:
        denied = getattr(cause, "sqlite_errorname", "").startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))
        if not (denied and self._file) or may_write(self._file):
            return ""
        return (
            ". Storing needs write access to the file and its folder; reading needs read access to the file "
            "and to any -wal and -shm file beside it. Ask for that, or work on a copy of your own."
        )


def _migrate(connection: Connection, before: str | None) -> list[str]:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resources.files("migrations")).replace("%", "%%"))
    command.upgrade(config, "head")
    if before != REVISIONS[0]:
        return []
    from monitor.store.upgrading import finish_upgrade

    return finish_upgrade(connection)


def _tell(*sentences: str) -> None:
    """On stderr and not in a log, which a script that opens a `Monitor` may have turned off."""
    for sentence in sentences:
        print(printable(sentence), file=sys.stderr, flush=True)


def is_sqlite(connection: Connection) -> bool:
    return connection.dialect.name == "sqlite"


def lock(connection: Connection, key: int, *, shared: bool = False) -> None:
    """Hold a lock until the transaction ends. On SQLite a writer is alone already."""
    if not is_sqlite(connection):
        connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock{'_shared' if shared else ''}({key:d})")
