"""What is kept of a feed's ticks while their day is open."""

import msgspec

from schemas.batches import Kind

Rank = tuple[int, float, float]
"""A tick's revision, timestamp and record time. Of two ticks, the one of higher rank stands."""

VALUE, SPLIT = "values", "splits"


class OpenDay(msgspec.Struct):
    """A day of one series whose value waits for the close. Times are in Unix seconds."""

    day: int
    closes_at: float
    kind: Kind
    source: str
    """This and the next two are those of the last tick."""
    position: int
    rank: Rank
    figures: dict[str, tuple[Rank, float]] = {}
    """The last of each figure that any tick gave, by its column in a batch: `values`, or `var:0.99`."""
    loads: dict[str, list[int]] = {}
    """The loads that sent each of those. A stream's ticks have the load 0."""
    low: float | None = None
    """The lowest value so far."""
    heard_at: float = 0.0
    """When a tick last came, by our own clock."""
    passed: bool = False
    """Whether a tick from after the close has come."""
    checked: bool = False
    """Whether `low` was compared with the day's VaR."""

    def figure(self, column: str) -> float | None:
        return self.figures[column][1] if column in self.figures else None


OpenDays = dict[int, OpenDay]
"""Those of one series, by day."""
