"""Stored holdings and own figures of portfolios, with every version that they had."""

import datetime as dt
import hashlib
import zlib
from collections import Counter, defaultdict
from collections.abc import Collection
from typing import NamedTuple

import msgspec
import numpy as np
import sqlalchemy as sa

from monitor.intake.portfolio_inputs import HOLDINGS, Entry, Ledger, rank_of
from monitor.intake.versions import Version, to_inputs
from monitor.portfolio.own_figures import OwnFigures
from monitor.series.inputs import EVENT_TIME, LAST_DAY, LOAD, RECORD_TIME, REVISION, Inputs
from monitor.store import bulk
from monitor.store.checksums import count_written, group_of
from monitor.store.database import Connection
from monitor.store.loads import undone_loads
from schemas.batches import Unit
from schemas.holdings import DayHoldings
from schemas.tables import engine
from schemas.tables.holdings import portfolio_inputs, portfolio_repeats

_AMOUNTS = msgspec.json.Decoder(dict[str, float])
_row, _repeat = portfolio_inputs.c, portfolio_repeats.c


class HoldingsChange(NamedTuple):
    portfolio: str
    new: list[dt.date]
    changed: list[dt.date]


def open_ledger(connection: Connection, series_id: int, since: int | None = None) -> Ledger:
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'date')}, item, kind, digest, load_id, number, "
        "superseded_at IS NULL, revision, event_time, record_time FROM portfolio_input_rows "
        "WHERE series_id = ? AND date >= ? ORDER BY number",
        series_id,
        bulk.date_text(since) or "0001-01-01",
    )
    entries = [
        Entry(day, item, kind, digest, load, rank_of(*rank), number, bool(stands))
        for day, item, kind, digest, load, number, stands, *rank in rows
    ]
    gone = set(undone_loads(connection)) if entries else set()
    undone = {entry.number for entry in entries if entry.load in gone}
    if undone:
        undone.difference_update(heirs(connection, series_id))
    last = connection.scalar(sa.select(sa.func.max(_row.number)).where(_row.series_id == series_id))
    return Ledger(entries, last or 0, undone)


def save_ledger(connection: Connection, series_id: int, ledger: Ledger, load: int) -> None:
    """`load` is the one that repeated versions."""
    now = bulk.now_text()
    added = [
        (
            *(series_id, e.number, bulk.date_text(e.day), e.item, e.kind, e.digest, e.load),
            *(*_rank(e).values(), None if e.stands else now, e.figure, e.amounts),
        )
        for e in ledger.added
    ]
    bulk.insert_rows(connection, portfolio_inputs, tuple(_row.keys()), added)
    for e in ledger.added:
        count_written(
            connection, _checksum(series_id, e.number, e.day, e.item, e.kind, e.load, e.figure, e.amounts)
        )
    if ledger.altered:
        own = portfolio_inputs.update().where(_row.series_id == series_id, _row.number == sa.bindparam("key"))
        changes = [
            {"key": number, **_rank(entry), "superseded_at": None if entry.stands else bulk.now()}
            for number, entry in ledger.altered.items()
        ]
        connection.execute(own, changes)
    if ledger.repeated and load:
        query = sa.select(_repeat.numbers).where(_repeat.series_id == series_id, _repeat.load_id == load)
        numbers = ledger.repeated.union(*map(_unpack, connection.scalars(query)))
        packed = zlib.compress(np.diff(sorted(numbers), prepend=0).astype("<i8").tobytes())
        row = (series_id, load, packed)
        bulk.insert_rows(connection, portfolio_repeats, tuple(_repeat.keys()), [row], "update")


def portfolio_checksums(connection: Connection) -> Counter[int]:
    """Of all versions, by group, as the audit log sums them."""
    sums: Counter[int] = Counter()
    columns = f"series_id, number, {bulk.day_sql(connection, 'date')}, item, kind, load_id, figure, amounts"
    for series_id in connection.scalars(sa.select(_row.series_id).distinct()).all():
        query = f"SELECT {columns} FROM portfolio_input_rows WHERE series_id = ?"
        for row in bulk.select_tuples(connection, query, series_id):
            sums.update(_checksum(*row))
    return sums


def heirs(connection: Connection, series_id: int) -> dict[int, int]:
    """By a version's number: the first load that sent it again and is not undone."""
    query = sa.select(_repeat.load_id, _repeat.numbers).where(_repeat.series_id == series_id)
    undone, rows = set(undone_loads(connection)), connection.execute(query.order_by(_repeat.load_id.desc()))
    return {number: load for load, packed in rows if load not in undone for number in _unpack(packed)}


def portfolios_of_load(connection: Connection, load: int) -> list[str]:
    ids = sa.union(*(sa.select(each.series_id).where(each.load_id == load) for each in (_row, _repeat)))
    return list(connection.scalars(sa.select(engine.series.c.name).where(engine.series.c.id.in_(ids))))


def holdings_by_loads(connection: Connection, loads: Collection[int]) -> list[HoldingsChange]:
    """What the latest loads did to each portfolio's holdings."""
    query = sa.select(engine.series.c.name, _row.date, _row.load_id, _row.superseded_at)
    query = query.where(engine.series.c.id == _row.series_id, _row.item == HOLDINGS)
    rows = connection.execute(query.order_by(engine.series.c.name, _row.date)).all()
    earlier = {(row.name, row.date) for row in rows if row.load_id not in loads}
    changes: dict[str, HoldingsChange] = {}
    for name, date, load, superseded_at in rows:
        if load in loads and superseded_at is None:
            change = changes.setdefault(name, HoldingsChange(name, [], []))
            (change.changed if (name, date) in earlier else change.new).append(date)
    return list(changes.values())


def had_holdings(connection: Connection, series_id: int) -> bool:
    query = sa.select(_row.number).where(_row.series_id == series_id, _row.item == HOLDINGS)
    return connection.scalar(query.limit(1)) is not None


def standing_kinds(connection: Connection, series_id: int, of_holdings: bool) -> set[str]:
    """The kinds of its holdings, or else the units of its own figures."""
    which = _row.item == HOLDINGS if of_holdings else _row.item != HOLDINGS
    query = sa.select(_row.kind).where(_row.series_id == series_id, _row.superseded_at.is_(None), which)
    return set(connection.scalars(query.distinct()))


def load_holdings(
    connection: Connection, name: str, series_id: int, days: Collection[int] | None = None
) -> list[DayHoldings]:
    """Those that stand, in date order: all of them, or those within the span of `days`."""
    span = ("0001-01-01", "9999-12-31") if days is None else map(bulk.date_text, (min(days), max(days)))
    rows = bulk.select_tuples(
        connection,
        f"SELECT {bulk.day_sql(connection, 'date')}, kind, amounts FROM portfolio_input_rows "
        f"WHERE series_id = ? AND item = '{HOLDINGS}' AND superseded_at IS NULL AND date BETWEEN ? AND ?",
        series_id,
        *span,
    )
    found, members = [], list[str]()
    for day, kind, text in sorted(rows):
        amounts = _AMOUNTS.decode(text)
        members = members if (names := list(amounts)) == members else names  # so that days share one list
        found.append(DayHoldings(name, day, kind, members, np.fromiter(amounts.values(), float), "", 0))
    return found


def last_holdings_day(connection: Connection, series_id: int, before: int = LAST_DAY) -> int | None:
    query = (
        f"SELECT {bulk.day_sql(connection, 'MAX(date)')} FROM portfolio_input_rows "
        f"WHERE series_id = ? AND item = '{HOLDINGS}' AND superseded_at IS NULL AND date < ?"
    )
    day: int | None = bulk.select_tuples(connection, query, series_id, bulk.date_text(before))[0][0]
    return day


def load_own_figures(connection: Connection, series_id: int, with_loads: bool = False) -> OwnFigures:
    """With `with_loads`, each day has the latest load that gave one of its figures."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'date')}, item, figure, kind, load_id FROM portfolio_input_rows "
        f"WHERE series_id = ? AND item <> '{HOLDINGS}' AND superseded_at IS NULL ORDER BY load_id"
    )
    by_day: dict[int, Version] = defaultdict(dict)
    units: set[Unit] = set()
    for day, item, figure, unit, load in bulk.select_tuples(connection, query, series_id):
        by_day[day] |= {item: figure, LOAD: load} if with_loads else {item: figure}
        units.add(unit)
    return OwnFigures(to_inputs(sorted(by_day.items())) if by_day else Inputs(), frozenset(units))


def _checksum(series_id: int, *columns: object) -> dict[int, int]:
    plain = [each + 0.0 if isinstance(each, float) else each for each in columns]  # SQLite keeps no -0
    digest = hashlib.sha256(msgspec.json.encode([series_id, *plain])).digest()
    return {group_of(series_id): int.from_bytes(digest[:8])}


def _rank(entry: Entry) -> dict[str, float | None]:
    times = {key: entry.rank.get(key) for key in (EVENT_TIME, RECORD_TIME)}
    return {REVISION: int(entry.rank.get(REVISION, 0)), **times}


def _unpack(packed: bytes) -> list[int]:
    numbers: list[int] = np.frombuffer(zlib.decompress(packed), "<i8").cumsum().tolist()
    return numbers
