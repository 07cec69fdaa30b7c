"""Which portfolios have holdings that came as data, and their members. They count as part of the settings."""

import hashlib
from collections.abc import Collection

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.errors import SettingsError
from schemas.portfolios import FedPortfolio, as_written
from schemas.settings import Settings
from schemas.tables.holdings import fed_portfolios

_FED = "FROM fed_portfolios f JOIN series_states s ON s.id = f.series_id ORDER BY s.name"
_NAMES = msgspec.json.Decoder(tuple[str, ...])


def member_digests(connection: Connection) -> dict[str, str]:
    """By portfolio. One changes when a member is held for the first time, or no longer ever was."""
    return dict(bulk.select_tuples(connection, f"SELECT s.name, f.digest {_FED}"))


def with_fed_portfolios(connection: Connection, settings: Settings) -> Settings:
    portfolios = as_written(settings.portfolios)
    for name, *members in bulk.select_tuples(connection, f"SELECT s.name, f.ever_held, f.last_held {_FED}"):
        table = portfolios.get(name)
        if table and not table.is_fed:
            raise SettingsError(
                f"`portfolios.{name}` gives holdings, but that portfolio's come as data. Take them out of "
                "the table, or drop the stored portfolio first."
            )
        ever, last = map(_NAMES.decode, members)
        portfolios[name] = FedPortfolio(**(table.table() if table else {}), ever_held=ever, last_held=last)
    try:
        whole = msgspec.structs.replace(settings, portfolios=portfolios)
        whole.portfolio_order()
    except ValueError as error:
        raise SettingsError(f"With the holdings that are stored, {error}.") from None
    return whole


def ever_held(connection: Connection, series_id: int) -> set[str] | None:
    """None for a series that has no such holdings."""
    text = connection.scalar(
        sa.select(fed_portfolios.c.ever_held).where(fed_portfolios.c.series_id == series_id)
    )
    return None if text is None else set(_NAMES.decode(text))


def save_members(
    connection: Connection, series_id: int, ever: Collection[str], last: Collection[str]
) -> None:
    texts = [msgspec.json.encode(sorted(names)).decode() for names in (ever, last)]
    row = (series_id, hashlib.sha256(texts[0].encode()).hexdigest()[:32], *texts)
    bulk.insert_rows(connection, fed_portfolios, tuple(fed_portfolios.c.keys()), [row], "update")


def forget_members(connection: Connection, series_id: int) -> None:
    connection.execute(fed_portfolios.delete().where(fed_portfolios.c.series_id == series_id))
