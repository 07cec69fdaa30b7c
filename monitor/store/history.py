"""How much the history tables hold. The audit log accounts for each row, so a deleted one is missed."""

from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables import audit, engine, holdings, record


@dataclass(slots=True)
class HistoryCount:
    values: int = 0
    """Superseded versions of a day."""
    breaches: int = 0
    """Superseded breaches."""
    portfolio_inputs: int = 0
    """Versions of portfolios' holdings and own figures, standing or not."""

    def as_detail(self) -> dict[str, int]:
        counts = {"superseded_values": self.values, "superseded_breaches": self.breaches}
        counts["portfolio_inputs"] = self.portfolio_inputs
        return {key: count for key, count in counts.items() if count}

    def add_detail(self, detail: dict[str, int]) -> None:
        self.values += detail.get("superseded_values", 0)
        self.breaches += detail.get("superseded_breaches", 0)
        self.portfolio_inputs += detail.get("portfolio_inputs", 0)


def count_history(connection: Connection) -> HistoryCount:
    superseded = (table.c.superseded_at for table in (audit.superseded_inputs, audit.breaches))
    counts = (sa.select(sa.func.count(each)) for each in (*superseded, holdings.portfolio_inputs.c.number))
    return HistoryCount(*(connection.scalar(query) or 0 for query in counts))


def orphaned_rows(connection: Connection) -> int:
    """Values and breaches whose series is neither stored nor dropped."""
    known = sa.union(sa.select(engine.series.c.id), sa.select(record.dropped.c.id))
    counts = (
        sa.select(sa.func.count()).where(table.c.series_id.not_in(known))
        for table in (engine.inputs, audit.breaches)
    )
    return sum(connection.scalar(query) or 0 for query in counts)
