"""The `data_quality` alerts that stand for a series."""

from collections.abc import Collection

import msgspec
import sqlalchemy as sa

from monitor.series.inputs import FIRST_DAY
from monitor.store.database import Connection
from schemas.arrays import to_date
from schemas.tables.audit import alerts


def standing_notices(
    connection: Connection, series: str, causes: Collection[str], since: int = FIRST_DAY
) -> set[str]:
    """The ids of those with one of these causes, from a day on."""
    row = alerts.c
    query = sa.select(row.id, row.payload).where(
        row.series == series,
        row.date >= to_date(since),
        row.kind == "data_quality",
        row.withdrawn_at.is_(None),
    )
    return {
        key for key, text in connection.execute(query) if msgspec.json.decode(text).get("cause") in causes
    }
