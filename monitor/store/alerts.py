"""The alert log, which is also the outbox."""

from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import ALERT_LOCK, Connection, lock
from schemas.alerts import KINDS_OUTSIDE_THE_STEP, Alert
from schemas.arrays import to_date
from schemas.tables import audit, delivery

_COLUMNS = ("id", "series", "date", "kind", "severity", "model", "level", "message", "payload", "recorded_at")


def insert_alerts(connection: Connection, alerts: Sequence[Alert]) -> list[Alert]:
    """Store the alerts that were never raised before, and give those back.

    Call it last in a transaction: its lock, held until the commit, makes `seq` rise in commit order.
    """
    if not alerts:
        return []
    lock(connection, ALERT_LOCK)
    fresh: dict[str, Alert] = {}
    for alert in alerts:
        fresh.setdefault(alert.id, alert)
    for (known,) in bulk.select_among(connection, "SELECT id FROM alert_rows WHERE id {among}", list(fresh)):
        del fresh[known]
    now, encode = bulk.now_text(), msgspec.json.encode
    rows = [
        (
            a.id,
            a.series,
            str(a.date),
            a.kind,
            a.severity,
            a.model,
            a.level,
            a.message,
            encode(a.payload).decode(),
            now,
        )
        for a in fresh.values()
    ]
    bulk.insert_rows(connection, audit.alerts, _COLUMNS, rows)
    return list(fresh.values())


def withdraw_others(
    connection: Connection, series: str, since: int | None, recomputed: Sequence[Alert]
) -> None:
    """Mark the step's alerts from `since` on that a recomputation did not raise, and unmark those it did."""
    column = audit.alerts.c
    query = sa.select(column.id, column.withdrawn_at, column.payload).where(
        column.series == series, column.kind.not_in(KINDS_OUTSIDE_THE_STEP)
    )
    wanted = {alert.id for alert in recomputed}
    changes = [
        {"alert_id": row.id, "withdrawn_at": None if row.id in wanted else bulk.now()}
        for row in connection.execute(query if since is None else query.where(column.date >= to_date(since)))
        if (row.id in wanted) != (row.withdrawn_at is None)
        and not msgspec.json.decode(row.payload).get("once")
    ]
    if changes:
        connection.execute(audit.alerts.update().where(column.id == sa.bindparam("alert_id")), changes)


def withdraw_all(connection: Connection, series: str) -> None:
    """Withdraw every alert of a series whose name is given up, and stop watching its feed."""
    column = audit.alerts.c
    standing = audit.alerts.update().where(column.series == series, column.withdrawn_at.is_(None))
    connection.execute(standing.values(withdrawn_at=bulk.now()))
    connection.execute(delivery.feeds.delete().where(delivery.feeds.c.series == series))
