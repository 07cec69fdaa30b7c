"""SQLAlchemy engines for the two databases, set up for one writer beside many readers."""

import os
import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from schemas.errors import InputError, NoDatabaseError

LOCK_WAIT_SECONDS = 120
"""How long a writer waits for another."""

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


def make_engine(url: sa.URL, create: bool, read_only: bool) -> sa.Engine:
    if url.drivername != "sqlite":
        options = {key: value for key, value in _POSTGRES_DEFAULTS.items() if key not in url.query}
        return sa.create_engine(url, connect_args=options, pool_pre_ping=True, hide_parameters=True)
    if (path := sqlite_file(url)) is None:
        engine = sa.create_engine(url, poolclass=sa.StaticPool, connect_args={"check_same_thread": False})
    else:
        if not path.exists() and not create:
            raise NoDatabaseError(
                f"There is no database at {url.database}. Make one with `tailwatch demo` or "
                "`tailwatch replay FILE`, or name another with --db."
            )
        if not path.parent.is_dir():
            raise InputError(f"The folder of the database {url.database} does not exist.")
        uri = f"{path.as_uri()}?mode={'rwc' if create else 'rw'}"
        engine = sa.create_engine(
            url,
            creator=lambda: sqlite3.connect(uri, LOCK_WAIT_SECONDS, uri=True, check_same_thread=False),
            hide_parameters=True,
        )

    @sa.event.listens_for(engine, "connect")
    def prepare(connection: sqlite3.Connection, _: Any) -> None:
        connection.isolation_level = None  # the store issues BEGIN itself, to choose its kind
        connection.execute("PRAGMA query_only = ON" if read_only else "PRAGMA synchronous = FULL")
        connection.execute("PRAGMA cache_size = -16000")

    return engine
