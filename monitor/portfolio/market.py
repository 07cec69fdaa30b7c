"""A portfolio's members after its calendar, its base currency and their proxies."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from monitor.portfolio.currencies import Conversion, Leg, conversion
from monitor.portfolio.returns import Member, Returns, worth_of_unit
from monitor.portfolio.schedule import FOREVER, NEVER
from monitor.series.inputs import PRICE
from monitor.series.plan import Plans
from schemas.arrays import Bools, Floats, Ints
from schemas.batches import Unit
from schemas.portfolios import PortfolioSettings

_CASH = Returns(np.empty(0, np.int64), np.empty(0), begins=NEVER, reached=FOREVER)


@dataclass(frozen=True, slots=True)
class Column:
    """One member on some days."""

    values: Floats
    """NaN where it is not known."""
    ready: Bools
    """Whether all the series behind it have reported that day or a later one."""


class Market:
    def __init__(
        self, name: str, portfolio: PortfolioSettings, plans: Plans, members: Mapping[str, Member]
    ) -> None:
        """`members` are those of the portfolio's sources that have data."""
        self._portfolio, self._plans, self._members = portfolio, plans, members
        self._base, self.calendar = plans[name].series.currency, plans[name].calendar
        self._returns = dict.fromkeys(portfolio.cash, _CASH)

    def days_of(self, name: str) -> Ints:
        own, proxy = self._local(name), self._portfolio.proxies.get(name)
        if proxy is None:
            return own.days
        earlier = self._local(proxy).days
        return np.concatenate([earlier[earlier < own.begins], own.days])

    def first_value(self, name: str) -> int:
        """The day of its first observation, or of its proxy's."""
        if name in self._portfolio.cash:
            return NEVER
        return min(self._local(each).first_value for each in self._with_proxy(name))

    def last_reported(self) -> int:
        return max((member.last_day for member in self._members.values()), default=NEVER)

    def column(self, name: str, days: Ints) -> Column:
        """`days` are all of the portfolio's, since a rate's move between two of them counts on the later."""
        own, proxy = self._converted(name, days), self._portfolio.proxies.get(name)
        if proxy is None:
            return own
        other, is_early = self._converted(proxy, days), days < self._local(name).begins
        return Column(
            np.where(is_early, other.values, own.values), np.where(is_early, other.ready, own.ready)
        )

    def worth_of_unit(self, name: str, bought: Ints, valued: Ints) -> Floats:
        """In the base currency. A quantity of what reports P&L multiplies it as it is."""
        if self._local(name).adds_up:
            return np.ones(len(valued))
        is_cash = name in self._portfolio.cash
        price = 1.0 if is_cash else worth_of_unit(self._members.get(name), bought, valued)
        return price * self._rate(name, valued)

    def rates_of(self, name: str) -> tuple[Leg, ...]:
        """The exchange rates that bring a member into the base currency."""
        return self._conversion(name).legs

    def sources_of(self, name: str) -> set[str]:
        """The series that a member's values are made of."""
        series = self._with_proxy(name)
        rates = {leg.series for each in series for leg in self._conversion(each).legs}
        return {*series, *rates}.difference(self._portfolio.cash)

    def behind(self, name: str, day: int) -> set[str]:
        """The series that keep a member's day from being known."""
        used = self._portfolio.proxies.get(name, name) if day < self._local(name).begins else name
        needed = [used, *(leg.series for leg in self._conversion(used).legs)]
        return {each for each in needed if self._local(each).reached < day}

    def lacking(self, name: str, needs_price: bool) -> list[str]:
        """The series that have sent nothing of what it takes to price a member."""
        used = name if needs_price or name in self._members else self._portfolio.proxies.get(name, name)
        needed = [used, *(leg.series for leg in self._conversion(used).legs)]
        is_pnl = self._local(used).adds_up
        priced = needed[is_pnl:] if needs_price or is_pnl else []
        return [
            each
            for each in needed
            if each not in self._portfolio.cash
            and (
                each not in self._members
                or (each in priced and PRICE not in self._members[each].inputs.extra)
            )
        ]

    def units(self, names: Collection[str]) -> dict[str, Unit]:
        """Of those members, and their proxies, that have reported."""
        series = {each for name in names for each in self._with_proxy(name)} - set(self._portfolio.cash)
        return {name: self._members[name].unit for name in series if name in self._members}

    def currency_conflict(self, names: Collection[str]) -> str | None:
        """Why the members cannot be brought into one currency, if they cannot."""
        series = sorted({each for name in names for each in self._with_proxy(name)})
        named = {code: name for name in reversed(series) if (code := self._plans[name].series.currency)}
        if self._base is None:
            if len(named) < 2:
                return None
            listing = " and ".join(f"{name} is in {code}" for code, name in sorted(named.items())[:2])
            return f"{listing}; give the portfolio a `currency`, and the rates under `fx`"
        for code, name in sorted(named.items()):
            if (found := conversion(code, self._base, self._portfolio.fx)) is None:
                return (
                    f"{name} is in {code}, and `fx` has no rate to {self._base}; "
                    f'name its series, as in fx = {{ {self._base}{code.upper()} = "SERIES" }}'
                )
            for leg in found.legs:
                if self._local(leg.series).adds_up:
                    return f"the exchange rate {leg.series} is stored as levels or P&L; send it as prices"
        return None

    def _with_proxy(self, name: str) -> list[str]:
        return [name, self._portfolio.proxies[name]] if name in self._portfolio.proxies else [name]

    def _local(self, name: str) -> Returns:
        if name not in self._returns:
            returns = Returns.of(self._members.get(name), self._plans[name].calendar)
            self._returns[name] = returns.on_business_days(self.calendar) if self.calendar else returns
        return self._returns[name]

    def _conversion(self, name: str) -> Conversion:
        """A member that names no currency is in the base currency."""
        own = self._base and self._plans[name].series.currency
        return (own and self._base and conversion(own, self._base, self._portfolio.fx)) or Conversion()

    def _converted(self, name: str, days: Ints) -> Column:
        own, legs = self._local(name), self._conversion(name).legs
        values = own.on(days)
        if own.adds_up:
            values = values * self._rate(name, days)
        else:
            for leg in legs:
                growth = 1 + self._local(leg.series).gathered(days).on(days)
                with np.errstate(divide="ignore", invalid="ignore"):
                    values = ((1 + values) / growth if leg.is_inverse else (1 + values) * growth) - 1
                values[np.isinf(values)] = np.nan
        reached = min(each.reached for each in (own, *(self._local(leg.series) for leg in legs)))
        return Column(values, days <= reached)

    def _rate(self, name: str, days: Ints) -> Floats:
        found = self._conversion(name)
        rate = np.full(len(days), found.scale)
        for leg in found.legs:
            price = worth_of_unit(self._members.get(leg.series), days, days)
            rate = rate / price if leg.is_inverse else rate * price
        return rate
