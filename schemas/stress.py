"""Settings of stress scenarios."""

import datetime as dt
from typing import Annotated

import msgspec

from schemas.section import Section


class Scenario(Section, frozen=True, kw_only=True):
    """A `[stress.NAME]` table: a past period, the worst run of some days, or shocks."""

    start: dt.date | None = msgspec.field(default=None, name="from")
    end: dt.date | None = msgspec.field(default=None, name="to")
    worst_days: Annotated[int, msgspec.Meta(ge=1, le=1_000_000)] | None = None
    shocks: dict[str, float] | None = None
    """By series: a simple return, or an amount for a series of P&L."""

    def __post_init__(self) -> None:
        ways = (self.start or self.end, self.worst_days, self.shocks)
        if sum(way is not None for way in ways) != 1:
            raise ValueError("give exactly one of a period (`from` and `to`), `worst_days` or `shocks`")
        if (self.start is None) != (self.end is None):
            raise ValueError("a period needs both `from` and `to`")
        if self.start and self.end and self.start > self.end:
            raise ValueError(
                f"the period starts on {self.start}, after its end on {self.end}; swap the dates"
            )
        if self.worst_days is not None and self.worst_days < 1:
            raise ValueError("`worst_days` must be 1 or more")
        if self.shocks == {}:
            raise ValueError("`shocks` is empty; name a series and its move, such as { SPY = -0.2 }")
        if not all(abs(shock) < 1e50 for shock in (self.shocks or {}).values()):
            raise ValueError("shocks must be finite numbers")


WORST_DRAWDOWN = "worst-drawdown"
"""The name under which the worst window of any length is reported."""

BUILT_IN_SCENARIOS = {
    # From the Lehman filing to the S&P 500's low; and from the day after its 2020 peak to its low.
    "crisis-2008": Scenario(start=dt.date(2008, 9, 15), end=dt.date(2009, 3, 9)),
    "covid-2020": Scenario(start=dt.date(2020, 2, 20), end=dt.date(2020, 3, 23)),
    "worst-day": Scenario(worst_days=1),
    "worst-10-days": Scenario(worst_days=10),
    "worst-250-days": Scenario(worst_days=250),
}
