"""What became of some events."""

from dataclasses import dataclass, field, fields

from schemas.alerts import Alert
from schemas.batches import Rejected


@dataclass(slots=True)
class Outcome:
    accepted: int = 0
    """Events for a date that was not stored before, late ones included."""
    corrected: int = 0
    duplicates: int = 0
    outdated: int = 0
    """Events that repeat a superseded value, and so were not applied."""
    breaches: int = 0
    """New breaches, over all models, levels and horizons."""
    rejected: list[Rejected] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    """The alerts that had not been raised before."""
    notes: list[str] = field(default_factory=list)
    """What the user should be told about how the events were understood."""
    voided: int = 0
    """Days that were withdrawn."""
    loads: list[int] = field(default_factory=list)
    """The ids of the loads that it began, which `undo` takes."""

    def add(self, other: "Outcome") -> None:
        for each in fields(self):
            total = getattr(self, each.name)
            total += getattr(other, each.name)
            setattr(self, each.name, total)
