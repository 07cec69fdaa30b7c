"""The days that a backtest judges."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from monitor.backtests.breaches import Breaches, simulate
from monitor.backtests.result import NotComputableError
from schemas.arrays import Bools, Floats

SIMULATIONS = 1999
SEED = 0


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample:
    """Forecasts at one level and what came. `realized` and `var` are finite; the others may hold NaN."""

    level: float
    realized: Floats
    var: Floats
    es: Floats
    volatility: Floats
    pit: Floats
    simulations: int = SIMULATIONS
    seed: int = SEED

    @property
    def n(self) -> int:
        return len(self.realized)

    @property
    def p(self) -> float:
        return 1.0 - self.level

    @cached_property
    def breached(self) -> Bools:
        return self.realized < -self.var

    @cached_property
    def exceptions(self) -> int:
        return int(np.count_nonzero(self.breached))

    @cached_property
    def breaches(self) -> Breaches:
        return Breaches.observed(self.breached, self.p)

    @property
    def null(self) -> Breaches:
        """Simulated histories of a correct model over as many days."""
        return simulate(self.n, self.p, self.simulations, self.seed)

    @cached_property
    def with_es(self) -> "Sample":
        """The days with a usable ES. They are chosen by the forecast alone, which leaves tests valid."""
        if np.isnan(self.es).all():
            raise NotComputableError("there are no ES forecasts at this level")
        usable = (self.es > 0) & (self.es >= self.var)
        if not usable.any():
            raise NotComputableError("ES is never positive and at least as great as VaR")
        return self._on(usable)

    @cached_property
    def with_pit(self) -> "Sample":
        """The days on which the whole forecast distribution is known."""
        if np.isnan(self.pit).all():
            raise NotComputableError("it needs the forecast distribution (PIT), not just VaR and ES")
        return self._on(~np.isnan(self.pit))

    def require_exceptions(self, count: int) -> None:
        if self.exceptions < count:
            raise NotComputableError(
                f"it needs at least {count} breaches, and the period has {self.exceptions or 'none'}"
                if count > 1
                else "the period has no breach"
            )

    def require_days(self, count: int) -> None:
        if self.n < count:
            raise NotComputableError(f"it needs at least {count} days, and the period has {self.n}")

    def _on(self, days: Bools) -> "Sample":
        return replace(
            self,
            realized=self.realized[days],
            var=self.var[days],
            es=self.es[days],
            volatility=self.volatility[days],
            pit=self.pit[days],
        )
