"""Counts for monitoring."""

from collections.abc import Collection

import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables import audit
from schemas.tables.delivery import deliveries, sinks


def count_rejected(connection: Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(audit.rejected)).scalar_one()


def count_failed_deliveries(connection: Connection, names: Collection[str]) -> dict[str, int]:
    """For each sink, the alerts that it will not be offered again."""
    failed = sa.select(deliveries.c.sink, sa.func.count()).where(
        deliveries.c.sink.in_(names), deliveries.c.state == "failed"
    )
    return dict.fromkeys(names, 0) | dict(
        connection.execute(failed.group_by(deliveries.c.sink)).tuples().all()
    )


def sinks_up(connection: Connection, names: Collection[str]) -> dict[str, bool]:
    """For each sink, whether it is enabled, was reached when last tried, and refuses no waiting alert."""
    refuses = sa.exists().where(
        deliveries.c.sink == sinks.c.sink, deliveries.c.state == "pending", deliveries.c.error.is_not(None)
    )
    query = sa.select(sinks.c.sink, sinks.c.disabled, sinks.c.failures, refuses).where(
        sinks.c.sink.in_(names)
    )
    return {sink: not any(troubles) for sink, *troubles in connection.execute(query)}
