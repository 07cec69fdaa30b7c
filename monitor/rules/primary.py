"""What the rules about the primary model are given."""

from dataclasses import dataclass

from monitor.tracks.scoreboard import Scored
from monitor.wording import level_text


@dataclass(frozen=True, slots=True)
class Lead:
    """A model's one-day tracks, as the alert rules see them."""

    model: str
    levels: tuple[float, ...]
    """Highest first."""
    slots: list[int]
    level: float
    """The headline level."""
    slot: int

    @property
    def of_var(self) -> str:
        return f" of {level_text(self.level)} VaR ({self.model})"


@dataclass(slots=True)
class LeadRun:
    """A run of new days on which one model raises the alerts."""

    lead: Lead
    scored: Scored
    first: int
    end: int
    takes_over: bool
    """Whether another model, or another headline level, led on the day before `first`."""

    @property
    def rows(self) -> slice:
        return slice(self.first, self.end)
