"""The `data_quality` alerts that stand for a series."""

from collections.abc import Collection

import msgspec
import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables.audit import alerts


def standing_notices(connection: Connection, series: str, causes: Collection[str]) -> set[str]:
    """The ids of those with one of these causes."""
    row = alerts.c
    query = sa.select(row.id, row.payload).where(
        row.series == series, row.kind == "data_quality", row.withdrawn_at.is_(None)
    )
    return {
        key for key, text in connection.execute(query) if msgspec.json.decode(text).get("cause") in causes
    }
