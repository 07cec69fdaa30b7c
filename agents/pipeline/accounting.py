"""Accounts for a transaction: in its load's counts, and in the audit log."""

from dataclasses import dataclass, field

from agents.pipeline.loads import Load
from agents.pipeline.outcome import Outcome
from monitor.store import loads
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import Connection
from monitor.store.history import HistoryCount
from schemas.events import storable


@dataclass(slots=True)
class Accounts:
    history: HistoryCount = field(default_factory=HistoryCount)
    """The rows that became history, each of which the audit log must account for."""
    recomputed: list[str] = field(default_factory=list)

    def write(
        self,
        connection: Connection,
        user: str,
        load: Load | None,
        load_id: int,
        outcome: Outcome,
        actions: list[Action],
    ) -> None:
        """Without `actions`, a load or a recomputation gets an entry by itself."""
        detail = self.history.as_detail()
        if load:
            corrected = outcome.corrected + outcome.voided
            counts = {"accepted": outcome.accepted, "corrected": corrected, "rejected": len(outcome.rejected)}
            loads.add_counts(connection, load_id, **counts)
            actions = actions or [Action(user, load.action, load_id=load_id)]
            actions[0].detail.update(source=storable(load.source), **counts)
        elif detail and not actions:
            actions = [Action(user, "recompute", next(iter(self.recomputed), None))]
        if detail:
            actions[0].detail.update(detail)
        record_actions(connection, actions)
