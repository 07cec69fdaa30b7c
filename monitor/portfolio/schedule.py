"""What a portfolio holds on each day, whether the settings say so or it came as data."""

from collections.abc import Sequence

import numpy as np

from schemas.arrays import Bools, Ints, to_day
from schemas.holdings import DayHoldings
from schemas.portfolios import PortfolioSettings

NEVER, FOREVER = -(2**31), 2**31
"""Before and after any day."""


class Schedule:
    """A row of `amounts`, [row, member], holds from its day in `starts`. NaN is a member that is not held.

    Where holdings come as data, the first row is empty: nothing is known of the days before them.
    """

    def __init__(self, portfolio: PortfolioSettings, fed: Sequence[DayHoldings] = ()) -> None:
        """`fed` are the holdings that stand, in date order."""
        self.is_fed = portfolio.is_fed
        rows: list[tuple[Sequence[str], object]]
        if self.is_fed:
            rows = [((), ()), *((each.members, each.amounts) for each in fed)]
            starts = [each.day + 1 for each in fed]
            kinds = [None, *(each.kind for each in fed)]
        else:
            tables = [each.amounts for each in (portfolio, *portfolio.changes)]
            rows = [(list(table), list(table.values())) for table in tables]
            starts = [to_day(change.date) for change in portfolio.changes]
            kinds = ["weight" if portfolio.positions is None else "position"] * len(rows)
        self.names = tuple(sorted(set().union(*(members for members, _ in rows))))
        self.starts = np.array([NEVER, *starts], np.int64)
        self.kinds = frozenset(filter(None, kinds))
        self.of_quantities = np.array([kind == "quantity" for kind in kinds])
        self.amounts = np.full((len(rows), len(self.names)), np.nan)
        self._columns = {name: at for at, name in enumerate(self.names)}
        for row, (members, amounts) in enumerate(rows):
            self.amounts[row, [self._columns[name] for name in members]] = amounts
        if self.is_fed:
            self._drop_closed_positions(np.isin(self.names, portfolio.cash, invert=True))

    @property
    def in_money(self) -> bool:
        return bool(self.kinds - {"weight"})

    def rows(self, days: Ints) -> Ints:
        return np.searchsorted(self.starts, days, "right") - 1

    def on(self, day: int) -> dict[str, float]:
        amounts = self.amounts[self.rows(np.array([day]))[0]]
        return {self.names[at]: float(amounts[at]) for at in np.flatnonzero(~np.isnan(amounts))}

    def held_between(self, first: int, last: int) -> set[str]:
        low, high = self.rows(np.array([first, last]))
        held = ~np.isnan(self.amounts[low : high + 1]).all(axis=0) & (first <= last)
        return {self.names[at] for at in np.flatnonzero(held)}

    def _drop_closed_positions(self, is_priced: Bools) -> None:
        """Nothing waits for the prices of a line at zero. A book that is flat keeps its members' days."""
        self.amounts[self.amounts == 0] = np.nan
        for row in np.flatnonzero(np.isnan(self.amounts[:, is_priced]).all(axis=1))[1:]:
            self.amounts[row, is_priced] = np.abs(self.amounts[row - 1, is_priced]) * 0
