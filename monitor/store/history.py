"""How much the history tables hold. The audit log accounts for each row, so a deleted one is missed."""

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables import audit, engine, record


@dataclass(slots=True)
class HistoryCount:
    values: int = 0
    """Superseded versions of a day."""
    breaches: int = 0
    """Superseded breaches."""

    def as_detail(self) -> dict[str, int]:
        counts = {"superseded_values": self.values, "superseded_breaches": self.breaches}
        return {key: count for key, count in counts.items() if count}

    def add_detail(self, detail: dict[str, int]) -> None:
        self.values += detail.get("superseded_values", 0)
        self.breaches += detail.get("superseded_breaches", 0)


def count_history(connection: Connection) -> HistoryCount:
    counts = (
        sa.select(sa.func.count(table.c.superseded_at)) for table in (audit.superseded_inputs, audit.breaches)
    )
    return HistoryCount(*(connection.scalar(query) or 0 for query in counts))


def orphaned_rows(connection: Connection) -> int:
    """Values and breaches whose series is neither stored nor dropped."""
    known = sa.union(sa.select(engine.series.c.id), sa.select(record.dropped.c.id))
    counts = (
        sa.select(sa.func.count()).where(table.c.series_id.not_in(known))
        for table in (engine.inputs, audit.breaches)
    )
    return sum(connection.scalar(query) or 0 for query in counts)
