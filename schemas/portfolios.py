"""Settings of portfolios."""

import datetime as dt
import math

from schemas.calendars import check_calendar
from schemas.joint_models import JointModelSettings
from schemas.models import ModelSettings
from schemas.section import Section


class Holdings(Section, frozen=True, kw_only=True):
    """What a portfolio holds, said in one of three ways."""

    weights: dict[str, float] | None = None
    members: list[str] | None = None
    positions: dict[str, float] | None = None

    def __post_init__(self) -> None:
        if sum(way is not None for way in (self.weights, self.members, self.positions)) != 1:
            raise ValueError(
                "give exactly one of `weights`, `members` (equal weights) or `positions` (money)"
            )
        if self.members and len(set(self.members)) < len(self.members):
            raise ValueError("`members` names a series twice")
        if not all(abs(amount) < 1e50 and math.isfinite(amount) for amount in self.amounts.values()):
            raise ValueError("weights and positions must be finite numbers")
        if not any(self.amounts.values()):
            raise ValueError("the portfolio has no weights: give at least one member a weight other than 0")

    @property
    def amounts(self) -> dict[str, float]:
        """What each member's value is multiplied by."""
        if self.members is not None:
            return {member: 1 / len(self.members) for member in self.members}
        return self.weights or self.positions or {}


class Rebalance(Holdings, frozen=True, kw_only=True):
    """A `[[portfolios.NAME.changes]]` table: the holdings from `date` on."""

    date: dt.date


class PortfolioSettings(Holdings, frozen=True, kw_only=True):
    """A `[portfolios.NAME]` table. Its `models` run beside the global ones."""

    changes: tuple[Rebalance, ...] = ()
    models: dict[str, ModelSettings | JointModelSettings] = {}  # noqa: RUF012
    primary: str | None = None
    calendar: str | None = None
    holidays: tuple[dt.date, ...] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        check_calendar(self.calendar)
        dates = [change.date for change in self.changes]
        if dates != sorted(set(dates)):
            raise ValueError("list `changes` in date order, one for each date")
        if any((change.positions is None) != (self.positions is None) for change in self.changes):
            raise ValueError("a portfolio cannot switch between `positions` and weights")

    @property
    def all_members(self) -> list[str]:
        """Every series held at some time, by name."""
        return sorted({member for holdings in (self, *self.changes) for member in holdings.amounts})
