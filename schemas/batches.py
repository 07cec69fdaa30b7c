"""What a feed hands to the pipeline: events in columns, rejects, and how far the source was read."""

from dataclasses import dataclass, field
from typing import Literal

from schemas.alerts import Alert
from schemas.arrays import Floats, Ints
from schemas.holdings import DayHoldings
from schemas.money_units import MoneyUnit

Kind = Literal["return", "log_return", "price", "level", "pnl"]
"""The field of the input event that carried the value."""

Unit = Literal["return", "log_return", "pnl"]
"""What is scored. Prices become returns, and levels become differences, which add up like P&L."""

UNIT_OF_KIND: dict[Kind, Unit] = {
    "return": "return",
    "price": "return",
    "log_return": "log_return",
    "level": "pnl",
    "pnl": "pnl",
}


@dataclass(slots=True)
class Batch:
    """Events of one series and one kind, in the order they came. All arrays have one entry per event.

    NaN means "not given". In `values` it is allowed only beside a reported VaR: a day with no P&L.
    """

    series: str
    kind: Kind
    days: Ints
    values: Floats
    source: str
    positions: Ints
    """The line or offset of each event in `source`."""
    var: dict[float, Floats] = field(default_factory=dict)
    """The user's own VaR, by level."""
    es: dict[float, Floats] = field(default_factory=dict)
    hypothetical_pnl: Floats | None = None
    risk_theoretical_pnl: Floats | None = None
    revisions: Ints | None = None
    """A higher revision replaces a stored value, even with one that was superseded before."""
    event_times: Floats | None = None
    """The timestamp in each event, in Unix seconds. Within a revision, the later one stands."""
    record_times: Floats | None = None
    """When the broker recorded each event, in Unix seconds. It decides where all else is equal."""
    splits: Floats | None = None
    """With prices: how many shares one share of the day before became."""
    void: bool = False
    """True when the events withdraw their days. `kind` and `values` then mean nothing."""
    snapshot: bool = False
    """True when these are all of a file's rows for the series, so its prices share one adjustment."""
    next_var: dict[float, Floats] = field(default_factory=dict)
    """The VaR made on each day for the series' next day, which may not have come yet."""
    next_es: dict[float, Floats] = field(default_factory=dict)
    closes: Floats | None = None
    """For ticks: when each event's day closes, in Unix seconds. NaN marks a day's final value."""
    var_20d: dict[float, Floats] = field(default_factory=dict)
    """A fund's own 20-day VaR, made at each day's close."""
    money_unit: MoneyUnit | None = None
    """Of P&L, where a file's header states it."""


@dataclass(frozen=True, slots=True)
class Rejected:
    """An input that could not be used, and why."""

    source: str
    position: int
    raw: str
    reason: str
    lost: bool = False
    """True for input that the source destroyed before it could be read."""


@dataclass(frozen=True, slots=True)
class Cursor:
    """How far a source has been read. Under one `token` the stored offset never moves back."""

    source: str
    offset: int
    token: str = ""
    """Tells one life of the source from the next, such as a recreated topic or a replaced file."""
    digest: str | None = None
    """Of the record before `offset`, to show whether the source still holds what was read."""


@dataclass(frozen=True, slots=True)
class CaughtUp:
    """Says that no backlog is left, so that the clock may close the open days of some sources."""

    sources: tuple[str, ...]
    """How their names begin."""
    time: float
    """All that they had sent by this Unix time is stored, or is in this parcel."""
    delay: float
    """The seconds to wait for late ticks."""
    ended: bool = False
    """Whether nothing more can come, as at the end of a file."""


@dataclass(slots=True)
class Parcel:
    """The input of one transaction."""

    batches: list[Batch] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    cursors: list[Cursor] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    """What the feed itself has to say, such as that input was lost."""
    ordered: bool = True
    """False when a series' events may have overtaken each other, as messages without a key do."""
    caught_up: CaughtUp | None = None
    holdings: list[DayHoldings] = field(default_factory=list)

    @property
    def names(self) -> set[str]:
        """The series and portfolios that it brings something for."""
        return {batch.series for batch in self.batches} | {each.portfolio for each in self.holdings}
