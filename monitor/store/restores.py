"""Notices that a PostgreSQL database was restored from a dump, and so has forgotten what it sent since."""

import datetime as dt

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.alerts import insert_alerts
from monitor.store.database import ALERT_LOCK, Connection, is_sqlite, lock
from monitor.store.worker_store import tables_identity
from schemas.alerts import Alert, alert_id
from schemas.tables import audit
from schemas.tables.streams import known_tables

_SUBJECT = "database"


def watch_for_restores(connection: Connection) -> None:
    """Note which tables these are, for `tell_of_restore`."""
    if not is_sqlite(connection):
        bulk.insert_rows(
            connection, known_tables, ("id", "identity"), [(1, tables_identity(connection))], "skip"
        )


def tell_of_restore(connection: Connection) -> list[Alert]:
    """Raise an alert if the tables are not those that were noted. Call it before any other is raised."""
    known = None if is_sqlite(connection) else connection.scalar(sa.select(known_tables.c.identity))
    if known is None or known == (identity := tables_identity(connection)):
        return []
    lock(connection, ALERT_LOCK)
    changed = known_tables.update().where(known_tables.c.identity != identity).values(identity=identity)
    if not connection.execute(changed).rowcount:  # Another writer was quicker.
        return []
    last = connection.scalar(sa.select(sa.func.max(audit.alerts.c.recorded_at)))
    since, today = (last or dt.datetime.fromtimestamp(0, dt.UTC)).replace(tzinfo=dt.UTC), bulk.now().date()
    alert = Alert(
        id=alert_id(_SUBJECT, today, "data_quality", "restored", identity),
        series=_SUBJECT,
        date=today,
        kind="data_quality",
        severity="high",
        message=(
            f"The database was restored from a backup, and knows of no alert after {since:%F %T} UTC. "
            "Disregard those sent since then: the ones that still hold are sent again."
        ),
        payload={"cause": "restored", "once": True, "since": since.isoformat()},
    )
    return insert_alerts(connection, [alert])
