"""Counts for monitoring."""

import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables import audit


def count_rejected(connection: Connection) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(audit.rejected)).scalar_one()
