"""Settings of portfolios."""

import datetime as dt
import math
import re
from typing import Any

from schemas.calendars import check_calendar
from schemas.holdings import LARGEST_AMOUNT
from schemas.joint_models import JointModelSettings
from schemas.models import ModelSettings
from schemas.section import Section

_ONE_WAY = "give exactly one of `weights`, `members` (equal weights) or `positions` (money)"
_PAIR = re.compile(r"([A-Z]{3})(?!\1)[A-Z]{3}")


class Holdings(Section, frozen=True, kw_only=True):
    """What a portfolio holds, said in one of three ways."""

    weights: dict[str, float] | None = None
    members: list[str] | None = None
    positions: dict[str, float] | None = None

    def __post_init__(self) -> None:
        if sum(way is not None for way in (self.weights, self.members, self.positions)) != 1:
            raise ValueError(_ONE_WAY)
        if self.members and len(set(self.members)) < len(self.members):
            raise ValueError("`members` names a series twice")
        if not all(abs(each) < LARGEST_AMOUNT and math.isfinite(each) for each in self.amounts.values()):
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
    """A `[portfolios.NAME]` table. Its `models` run beside the global ones.

    One that gives no holdings is for a portfolio whose holdings come as data.
    """

    changes: tuple[Rebalance, ...] = ()
    models: dict[str, ModelSettings | JointModelSettings] = {}  # noqa: RUF012
    primary: str | None = None
    calendar: str | None = None
    holidays: tuple[dt.date, ...] = ()
    regime: str | None = None
    parent: str | None = None
    reference: str | None = None
    currency: str | None = None
    monitored_from: dt.date | None = None
    fx: dict[str, str] = {}  # noqa: RUF012
    """The series of each currency pair. `EURUSD` is the price of one euro in dollars."""
    proxies: dict[str, str] = {}  # noqa: RUF012
    """By member: the series whose returns stand in before its own begin."""
    cash: tuple[str, ...] = ()
    """Members that need no prices, and move only with their currency."""

    def __post_init__(self) -> None:
        if not self.is_fed:
            super().__post_init__()
        elif self.changes or (self.is_blank and not isinstance(self, FedPortfolio)):
            raise ValueError(f"{_ONE_WAY}; a portfolio whose holdings come as data needs no table")
        check_calendar(self.calendar)
        dates = [change.date for change in self.changes]
        if dates != sorted(set(dates)):
            raise ValueError("list `changes` in date order, one for each date")
        if any((change.positions is None) != (self.positions is None) for change in self.changes):
            raise ValueError("a portfolio cannot switch between `positions` and weights")
        for pair in self.fx:
            if not _PAIR.fullmatch(pair):
                raise ValueError(
                    f"`fx.{pair}` is no currency pair; write EURUSD for the price of one euro in dollars"
                )
            if pair[3:] + pair[:3] in self.fx:
                raise ValueError(f"`fx` has both {pair} and {pair[3:]}{pair[:3]}; give one of them")
        for member, proxy in self.proxies.items():
            if proxy in self.proxies:
                raise ValueError(f"the proxy of {member} is {proxy}, which has a proxy itself; name another")

    @property
    def is_fed(self) -> bool:
        """Whether its holdings come as data."""
        return self.weights is None and self.members is None and self.positions is None

    @property
    def is_blank(self) -> bool:
        return not any(self.table().values())

    @property
    def all_members(self) -> list[str]:
        """Every series held at some time, by name."""
        return sorted({name for each in (self, *self.changes) for name in each.amounts} - set(self.cash))

    @property
    def sources(self) -> list[str]:
        """Every series that its values depend on: members, proxies and exchange rates."""
        return sorted({*self.all_members, *self.proxies.values(), *self.fx.values()})

    def members_on(self, date: dt.date) -> list[str]:
        held = [self, *(change for change in self.changes if change.date <= date)][-1]
        return sorted(held.amounts.keys() - set(self.cash))

    def table(self) -> dict[str, Any]:
        """The keys that a settings file can give."""
        return {key: getattr(self, key) for key in PortfolioSettings.__struct_fields__}


class FedPortfolio(PortfolioSettings, frozen=True, kw_only=True):
    """A portfolio's table, if it has one, with the members of the holdings that are stored for it."""

    ever_held: tuple[str, ...] = ()
    last_held: tuple[str, ...] = ()

    @property
    def all_members(self) -> list[str]:
        return sorted(set(self.ever_held) - set(self.cash))

    def members_on(self, date: dt.date) -> list[str]:
        """Only the latest are known here."""
        return sorted(set(self.last_held) - set(self.cash))


def as_written(portfolios: dict[str, PortfolioSettings]) -> dict[str, PortfolioSettings]:
    """The tables alone, without what came as data."""
    return {name: PortfolioSettings(**each.table()) for name, each in portfolios.items() if not each.is_blank}
