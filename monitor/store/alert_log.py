"""Entries of the alert log, which is also the outbox. Whoever appends to it holds `ALERT_LOCK`."""

import uuid
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from monitor.rules.withdrawal import ending_notice, withdrawal_notice
from monitor.store import bulk
from monitor.store.database import Connection
from schemas.alerts import Alert
from schemas.deliveries import Action
from schemas.tables.audit import UNLOGGED, alerts

_COLUMNS = (
    *("id", "series", "date", "kind", "severity", "model", "level", "message", "payload", "recorded_at"),
    *("action", "lane", "event_id", "alert_id", "withdrawn_at", "withdrawal_logged"),
)


class Lane(NamedTuple):
    """One lasting condition of a series, or one alert about a day."""

    series: str
    key: str

    @classmethod
    def of(cls, alert: Alert) -> "Lane":
        return cls(alert.series, f"{alert.series}\n{alert.condition}" if alert.condition else alert.id)


class Entry(NamedTuple):
    action: Action
    alert: Alert
    lane: Lane
    event_id: str | None = None
    about: str | None = None
    """The alert that a notice is about."""


def new_id() -> str:
    """Random, so that a database which is restored from a backup never sends a used id for something else."""
    return uuid.uuid4().hex


def stored_alert(row: Any) -> Alert:
    """From a row with the columns of `alert_rows`."""
    return Alert(
        id=row.id if row.action == "withdrawn" else row.alert_id or row.id,
        series=row.series,
        date=row.date,
        kind=row.kind,
        severity=row.severity,
        message=row.message,
        model=row.model,
        level=row.level,
        payload=msgspec.json.decode(row.payload),
    )


def append(connection: Connection, entries: Sequence[Entry]) -> None:
    now, rows = bulk.now_text(), []
    for action, a, lane, event_id, about in entries:
        payload = msgspec.json.encode(a.payload).decode()
        content = (a.series, str(a.date), a.kind, a.severity, a.model, a.level, a.message, payload)
        standing = (about, now, 1) if about else (None, None, 0)
        rows.append((event_id if about else a.id, *content, now, action, lane.key, event_id, *standing))
    bulk.insert_rows(connection, alerts, _COLUMNS, rows)


def has_unlogged_withdrawals(connection: Connection) -> bool:
    return bool(bulk.select_tuples(connection, f"SELECT 1 FROM alert_rows WHERE {UNLOGGED} LIMIT 1"))


def log_withdrawals(connection: Connection) -> set[Lane]:
    """Append a notice for each alert that was withdrawn since the last call. Gives their conditions."""
    rows = connection.execute(alerts.select().where(UNLOGGED).order_by(alerts.c.seq))
    withdrawn = [stored_alert(row) for row in rows]
    if withdrawn:
        # One by one, since another transaction may commit a withdrawal between the two statements.
        logged = alerts.update().where(alerts.c.id == sa.bindparam("key")).values(withdrawal_logged=1)
        connection.execute(logged, [{"key": alert.id} for alert in withdrawn])
    entries = []
    for alert in withdrawn:
        notice = withdrawal_notice(new_id(), alert)
        entries.append(Entry("withdrawn", notice, Lane.of(alert), notice.id, alert.id))
    append(connection, entries)
    return {Lane.of(alert) for alert in withdrawn if alert.condition}


def restate(connection: Connection, conditions: Collection[Lane]) -> None:
    """Make each condition's last entry say what its latest standing alert says, or that none stands."""
    entries = []
    for lane in sorted(conditions):
        own = alerts.select().where(alerts.c.series == lane.series, alerts.c.lane == lane.key).limit(1)
        last = connection.execute(
            own.where(alerts.c.action != "withdrawn").order_by(alerts.c.seq.desc())
        ).one()
        standing = own.where(alerts.c.withdrawn_at.is_(None))
        latest = connection.execute(standing.order_by(alerts.c.date.desc(), alerts.c.seq.desc())).first()
        key = new_id()
        if latest and latest.id != (last.alert_id or last.id):
            entries.append(Entry("restated", stored_alert(latest), lane, key, latest.id))
        elif not latest and last.alert_id != last.id:  # an ending is about itself
            entries.append(Entry("restated", ending_notice(key, stored_alert(last)), lane, key, key))
    append(connection, entries)
