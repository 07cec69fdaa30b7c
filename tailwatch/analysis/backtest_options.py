"""Which backtests to run, and how."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from monitor.backtests.sample import SEED, SIMULATIONS
from monitor.backtests.suite import SIGNIFICANCE, TESTS
from monitor.suggestions import refuse_unknown
from schemas.errors import InputError

FEWEST_SIMULATIONS, MOST_SIMULATIONS = 99, 1_000_000


@dataclass(frozen=True, slots=True, kw_only=True)
class BacktestOptions:
    tests: Collection[str] | None = None
    """Names from `TESTS`; all of them by default."""
    significance: float = SIGNIFICANCE
    simulations: int = SIMULATIONS
    seed: int = SEED

    def __post_init__(self) -> None:
        refuse_unknown("test", self.names, TESTS)
        check_significance(self.significance)
        check_count("simulations", self.simulations)
        check_count("seed", self.seed)
        if not FEWEST_SIMULATIONS <= self.simulations <= MOST_SIMULATIONS:
            raise InputError(
                f"The simulations must number from {FEWEST_SIMULATIONS} to {MOST_SIMULATIONS:,}."
            )
        if (self.simulations + 1) * self.significance < 1:
            raise InputError(
                f"With {self.simulations:,} simulations no p-value can reach {self.significance:g}; "
                f"ask for at least {np.ceil(1 / self.significance):,.0f}."
            )

    @property
    def names(self) -> list[str]:
        return (
            [self.tests] if isinstance(self.tests, str) else list(TESTS if self.tests is None else self.tests)
        )


def check_significance(significance: float) -> None:
    if not 0 < significance <= 0.5:
        raise InputError(f"The significance {significance:g} is not between 0 and 0.5; write 5% as 0.05.")


def check_count(name: str, count: int) -> None:
    if not isinstance(count, Integral) or count < 0:
        raise InputError(f"`{name}` is {count!r}; it must be an integer, and must not be negative.")
