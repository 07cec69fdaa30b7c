"""How a series' exceptions are counted, where a regime or a disregarded exception changes that."""

from dataclasses import dataclass

import numpy as np

from monitor.backtests import traffic_light
from monitor.backtests.frtb import DESK_LIMITS
from monitor.series.calendar import BusinessCalendar
from schemas.arrays import Bools, Ints
from schemas.regimes import DUE_DAYS, Regime


@dataclass(frozen=True, slots=True)
class Counting:
    regime: Regime | None = None
    disregarded: tuple[int, ...] = ()
    """Days that are no exception of the primary, on either P&L and at any level."""

    @property
    def counts_missing(self) -> bool:
        return self.regime is not None and self.regime.counts_missing

    @property
    def desk_limits(self) -> dict[float, int]:
        regime = self.regime
        if regime is None or regime.desk_limit_99 is None or regime.desk_limit_975 is None:
            return DESK_LIMITS
        return dict(zip(DESK_LIMITS, (regime.desk_limit_99, regime.desk_limit_975), strict=True))

    @property
    def is_adjusted(self) -> bool:
        """Whether a count or a verdict can differ from the step's."""
        return bool(self.disregarded) or self.counts_missing or self.desk_limits != DESK_LIMITS

    def is_disregarded(self, days: Ints) -> Bools:
        return np.isin(days, self.disregarded)

    def multiplier(self, exceptions: int, window: int, level: float, n: int | None = None) -> float | None:
        """The regime's, if it has one. Without a regime, Basel's."""
        basel = traffic_light.basel_multiplier(exceptions, window, level, n)
        if self.regime is None or basel is None:
            return basel
        table = self.regime.multipliers
        return table[min(exceptions, len(table) - 1)] if table else None

    def frtb_multiplier(
        self, exceptions: int, window: int, level: float, n: int | None = None
    ) -> float | None:
        if self.regime is None or self.regime.family == "basel":
            return traffic_light.frtb_multiplier(exceptions, window, level, n)
        return self.multiplier(exceptions, window, level, n)


def due_day(day: int, regime: Regime | None, calendar: BusinessCalendar | None) -> int:
    """The last day for explaining an exception."""
    return (calendar or BusinessCalendar()).add(day, regime.due_days if regime else DUE_DAYS)
