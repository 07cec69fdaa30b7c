"""A portfolio's holdings, as a feed brings them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from schemas.arrays import Floats, to_date

HoldingKind = Literal["position", "quantity", "weight"]
"""Money, units of the member, or a share of the portfolio."""

FIELD_OF_KIND: dict[HoldingKind, str] = {
    "position": "positions",
    "quantity": "quantities",
    "weight": "weights",
}
"""The field of the event that carries each kind."""

_MOST_LEVERAGE = 20
LARGEST_AMOUNT = 1e50


@dataclass(frozen=True, slots=True)
class DayHoldings:
    """All that a portfolio holds at one day's close. It holds from the next day until others come."""

    portfolio: str
    day: int
    kind: HoldingKind
    members: Sequence[str]
    amounts: Floats
    source: str
    position: int
    """Its offset in `source`, or its last line."""
    revision: int = 0
    event_time: float = math.nan
    record_time: float = math.nan
    """These three decide between two versions of a day, as in a `Batch`."""
    currency: str | None = None
    """Of positions, where a table gives it."""

    def by_member(self) -> dict[str, float]:
        return dict(zip(self.members, self.amounts.tolist(), strict=True))

    @property
    def gross_if_percent(self) -> float:
        """The sum of the weights' sizes, if it is so large that they are likely to be percentages; else 0.

        Weights of 1 are left alone, since they may add up a hundred desks.
        """
        sizes = abs(self.amounts)
        is_doubtful = self.kind == "weight" and (sizes != 1).any() and sizes.sum() > _MOST_LEVERAGE
        return float(sizes.sum()) if is_doubtful else 0.0

    def as_event(self) -> dict[str, object]:
        event: dict[str, object] = {"portfolio": self.portfolio, "date": to_date(self.day)}
        if self.revision:
            event["revision"] = self.revision
        return event | {FIELD_OF_KIND[self.kind]: self.by_member()}
