"""The records of a feed that sends many values a day."""

from dataclasses import dataclass

import msgspec

from schemas.batches import Kind


class Tick(msgspec.Struct, frozen=True, omit_defaults=True):
    """One value of a day, with all that its event gave. Times are in Unix seconds."""

    kind: Kind
    value: float | None
    time: float
    source: str
    position: int
    revision: int = 0
    record_time: float = 0.0
    figures: dict[str, float] = {}
    """By their column in a batch."""
    by_level: dict[str, dict[float, float]] = {}

    @property
    def rank(self) -> tuple[int, float, float]:
        """Of two ticks, the one of higher rank stands."""
        return self.revision, self.time, self.record_time


@dataclass(slots=True)
class OpenDay:
    """A series' day whose value still waits for the close. Times are in Unix seconds."""

    series: str
    day: int
    closes_at: float
    last: Tick
    low: float | None
    """The lowest value so far."""
    split: float | None = None
    heard_at: float = 0.0
    """When a tick last came, by our own clock."""
    passed: bool = False
    """Whether a tick from after the close has come."""
    checked: bool = False
    """Whether `low` was compared with the day's VaR."""
