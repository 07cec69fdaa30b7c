"""The settings that the stored forecasts were made with. Earlier revisions are kept."""

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.fed_portfolios import with_fed_portfolios
from monitor.store.tags import save_tags
from schemas.errors import StoreError
from schemas.settings import Settings
from schemas.tables.engine import stored_settings


def settings_revision(connection: Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(stored_settings.c.revision))) or 0


def load_settings(connection: Connection) -> Settings | None:
    """The settings in force, with the portfolios that came as data; None before the first write."""
    written = load_written(connection)
    return written and with_fed_portfolios(connection, written)


def load_written(connection: Connection) -> Settings | None:
    """As they were given, without `sinks` and `kafka`."""
    query = sa.select(stored_settings.c.settings).order_by(stored_settings.c.revision.desc()).limit(1)
    text = connection.scalar(query)
    try:
        return None if text is None else msgspec.json.decode(text, type=Settings)
    except msgspec.DecodeError as error:
        raise StoreError(
            f"The stored settings cannot be read ({error}); is a newer Tailwatch in use?"
        ) from error


def all_revisions(connection: Connection) -> list[Settings]:
    return [
        msgspec.json.decode(text, type=Settings)
        for text in connection.scalars(sa.select(stored_settings.c.settings))
    ]


def former_portfolios(connection: Connection) -> set[str]:
    """The names that any revision gave to a portfolio."""
    texts = connection.scalars(sa.select(stored_settings.c.settings))
    return {name for text in texts for name in msgspec.json.decode(text)["portfolios"]}


def save_settings(connection: Connection, settings: Settings) -> None:
    text, revision = msgspec.json.encode(settings).decode(), settings_revision(connection) + 1
    connection.execute(
        stored_settings.insert().values(revision=revision, settings=text, recorded_at=bulk.now())
    )
    save_tags(connection, settings.tags)
