"""SQLAlchemy engines for the two databases, set up for one writer beside many readers."""

import os
import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from monitor.store.encodings import escape_missing_characters
from schemas.errors import InputError, NoDatabaseError, StoreError

LOCK_WAIT_SECONDS = 120
"""How long a writer waits for another."""

OLDEST_SQLITE = (3, 34)

_POSTGRES_DEFAULTS = {
    "connect_timeout": "10",
    "keepalives_idle": "10",
    "keepalives_interval": "5",
    "keepalives_count": "3",
    "tcp_user_timeout": "30000",
    "client_encoding": "utf8",
    "application_name": "tailwatch",
}


def parse_location(location: str | Path) -> sa.URL:
    """A SQLAlchemy URL, or the path of a SQLite file."""
    if isinstance(location, Path) or "://" not in location:
        return sa.URL.create("sqlite", database=str(location) or ":memory:")
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        # Neither the text nor the parser's message is repeated: either may hold a password.
        raise InputError(
            "The database URL cannot be read; write it as postgresql://USER@HOST:PORT/NAME."
        ) from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        if "@" in f"{url.host}{url.database}":
            raise InputError("The database URL has a stray @; in a password, write it as %40.")
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite":
        return sa.URL.create("sqlite", database=url.database or ":memory:")
    raise InputError(f"Tailwatch stores in SQLite or PostgreSQL, not in {url.get_backend_name()!r}.")


def display_name(url: sa.URL) -> str:
    """The location without its password or options."""
    if url.drivername == "sqlite":
        return str(url.database)
    return sa.URL.create(
        "postgresql", url.username, None, url.host, url.port, url.database
    ).render_as_string()


def sqlite_file(url: sa.URL) -> Path | None:
    """None for PostgreSQL, and for a database in memory."""
    if url.drivername != "sqlite" or url.database == ":memory:":
        return None
    return Path(os.path.realpath(os.path.expanduser(str(url.database))))  # noqa: PTH111 (never raises)


def may_write(path: Path) -> bool:
    """SQLite writes to the file, and keeps its log beside it."""
    return os.access(path, os.W_OK) and os.access(path.parent, os.W_OK)


def is_write_protected(path: Path) -> bool:
    """Also for root, who could write to a file that was marked read-only to keep it as it is."""
    return not (may_write(path) and path.stat().st_mode & 0o222)


def changed_under_reader(connection: sa.Connection) -> bool:
    """Whether a file that is read without locks was written meanwhile, which voids what was read."""
    if connection.invalidated:
        return False
    driver = connection.connection.driver_connection
    return isinstance(driver, _LocklessReader) and driver.version != _version(driver.path)


def make_engine(url: sa.URL, create: bool, read_only: bool) -> sa.Engine:
    return _sqlite_engine(url, create, read_only) if url.drivername == "sqlite" else _postgres_engine(url)


def _postgres_engine(url: sa.URL) -> sa.Engine:
    options = {key: value for key, value in _POSTGRES_DEFAULTS.items() if key not in url.query}
    engine = sa.create_engine(url, connect_args=options, pool_pre_ping=True, hide_parameters=True)
    sa.event.listen(engine, "connect", lambda connection, _: escape_missing_characters(connection))
    return engine


def _sqlite_engine(url: sa.URL, create: bool, read_only: bool) -> sa.Engine:
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"Tailwatch needs SQLite {'.'.join(map(str, OLDEST_SQLITE))} or later, and this Python has "
            f"{'.'.join(map(str, sqlite3.sqlite_version_info))}. Use a Python built with a newer one, or "
            "name a PostgreSQL database with --db."
        )
    if (path := sqlite_file(url)) is None:
        engine = sa.create_engine(url, poolclass=sa.StaticPool, connect_args={"check_same_thread": False})
    elif not path.exists() and not create:
        raise NoDatabaseError(
            f"There is no database at {url.database}. Make one with `tailwatch demo` or "
            "`tailwatch replay FILE`, or name another with --db."
        )
    elif not path.parent.is_dir():
        raise InputError(f"The folder of the database {url.database} does not exist.")
    elif path.exists() and not may_write(path):
        engine = sa.create_engine(
            url, creator=lambda: _connect_reader(path), poolclass=sa.NullPool, hide_parameters=True
        )
    else:
        mode = "rwc" if create else "rw"
        engine = sa.create_engine(url, creator=lambda: _connect(path, mode), hide_parameters=True)

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # the store issues BEGIN itself, to choose its kind
        connection.execute("PRAGMA query_only = ON" if read_only else "PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16000")

    return engine


class _LocklessReader(sqlite3.Connection):
    path: Path
    version: tuple[int, int]


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    uri = f"{path.as_uri()}?mode={mode}"
    return sqlite3.connect(uri, LOCK_WAIT_SECONDS, uri=True, check_same_thread=False)


def _connect_reader(path: Path) -> sqlite3.Connection:
    """For a user without write access, who can follow a writer's log but must not begin one.

    SQLite would fail to make the log's files, or leave ones behind that the owner cannot write to. Where
    there is no log the file holds everything, and is read as it is.
    """
    version = _version(path)
    if any(path.with_name(path.name + suffix).exists() for suffix in ("-wal", "-journal")):
        return _connect(path, "ro")
    uri = f"{path.as_uri()}?mode=ro&immutable=1"
    reader = sqlite3.connect(uri, uri=True, check_same_thread=False, factory=_LocklessReader)
    reader.path, reader.version = path, version
    return reader


def _version(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_mtime_ns, status.st_size
