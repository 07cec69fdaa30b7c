"""The audit log: who did what to the record, and why. Each entry's hash covers the entry before it."""

import datetime as dt
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import msgspec
import sqlalchemy as sa

from monitor.store import bulk, checksums
from monitor.store.database import ALERT_LOCK, Connection, lock
from monitor.store.queries import Rows, select
from schemas.tables.record import audit_log


@dataclass(frozen=True, slots=True)
class Action:
    user: str
    action: str
    series: str | None = None
    date: dt.date | None = None
    load_id: int | None = None
    reason: str | None = None
    detail: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class ChainHead:
    """The last entry. Whoever keeps its hash can tell later that no entry up to it has changed."""

    seq: int
    hash: str


@dataclass(frozen=True, slots=True)
class Entry:
    seq: int
    hash: str
    action: Action
    is_intact: bool
    """Whether its hash follows from its content and from the stored hash of the entry before."""


def record_actions(connection: Connection, actions: Sequence[Action]) -> None:
    """Call it at the end of a transaction: its lock is that of the alert log, held until the commit."""
    if changed := checksums.take_unlogged(connection):
        first, *others = actions or [Action("tailwatch", "recompute")]
        actions = [replace(first, detail={**first.detail, checksums.DETAIL: changed}), *others]
    if not actions:
        return
    lock(connection, ALERT_LOCK)
    head, rows = chain_head(connection) or ChainHead(0, ""), []
    for each in actions:
        detail = msgspec.json.encode(each.detail).decode()
        about = (each.action, each.series, each.date, each.load_id, each.reason, detail)
        content = (head.seq + 1, bulk.now(), each.user, *about)
        head = ChainHead(head.seq + 1, _hash(head.hash, content))
        rows.append(dict(zip(audit_log.columns.keys(), (*content, head.hash), strict=True)))
    connection.execute(audit_log.insert(), rows)


def chain_head(connection: Connection) -> ChainHead | None:
    column = audit_log.c
    last = connection.execute(sa.select(column.seq, column.hash).order_by(column.seq.desc()).limit(1)).first()
    return None if last is None else ChainHead(*last)


def read_chain(connection: Connection) -> Iterator[Entry]:
    before = ""
    for *content, stored in connection.execute(sa.select(audit_log).order_by(audit_log.c.seq)).all():
        seq, _, user, name, series, date, load_id, reason, text = content
        try:
            detail = msgspec.json.decode(text, type=dict[str, Any])
        except msgspec.DecodeError:
            detail = {}
        action = Action(user, name, series, date, load_id, reason, detail)
        yield Entry(seq, stored, action, _hash(before, content) == stored)
        before = stored


def last_rows(connection: Connection, view: str, key: str, count: int | None) -> tuple[Rows, int]:
    """The end of `loads` or `audit_log`, oldest first, and how many rows come before it."""
    rows = sa.select(sa.text("*")).select_from(sa.table(view))
    last = select(connection, rows.order_by(sa.column(key).desc()).limit(count))
    total = connection.scalar(sa.select(sa.func.count()).select_from(sa.table(view))) or 0
    return Rows(last.columns, last.rows[::-1]), total - len(last)


def _hash(before: str, content: Sequence[object]) -> str:
    return hashlib.sha256(msgspec.json.encode([before, *content])).hexdigest()
