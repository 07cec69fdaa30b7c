"""The user's own P&L and VaR of a portfolio, beside the hypothetical P&L that its holdings give."""

from dataclasses import dataclass, field

import numpy as np

from monitor.series.inputs import HYPOTHETICAL, Inputs
from schemas.arrays import Floats, Ints
from schemas.batches import Unit

AWAITED = "its own P&L or VaR"
"""How they are named among what a portfolio waits for."""


@dataclass(frozen=True, slots=True)
class OwnFigures:
    rows: Inputs = field(default_factory=Inputs)
    """The values are actual P&L."""
    units: frozenset[Unit] = frozenset()

    def are_due(self, day: int) -> bool:
        """Whether they have begun to come, and have yet to reach a day."""
        return bool(len(self.rows) and self.rows.days[-1] < day)

    def beside(self, days: Ints, derived: Floats) -> Inputs:
        """From the first actual P&L on, the derived one is the hypothetical P&L, unless that came too.

        On a day for which nothing came it is the value as well, so that the models still judge that day.
        """
        if not len(self.rows):
            return Inputs(days, derived)
        at = np.searchsorted(self.rows.days, days).clip(max=len(self.rows) - 1)
        own, came = self.rows[at], self.rows.days[at] == days
        extra = {key: np.where(came, column, np.nan) for key, column in own.extra.items()}
        actual_days = self.rows.days[~np.isnan(self.rows.values)]
        has_actual = days >= actual_days[0] if len(actual_days) else np.zeros(len(days), bool)
        sent = extra.get(HYPOTHETICAL, np.full(len(days), np.nan))
        extra[HYPOTHETICAL] = np.where(np.isnan(sent) & has_actual, derived, sent)
        given = {key: column for key, column in extra.items() if not np.isnan(column).all()}
        return Inputs(days, np.where(came & has_actual, own.values, derived), given)
