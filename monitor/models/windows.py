"""Which observations a model learns from, and when it is estimated."""

from dataclasses import dataclass

import numpy as np

from schemas.arrays import Floats
from schemas.models import Windowed

_ENDLESS = 2**62


@dataclass(frozen=True, slots=True)
class Span:
    """A window of at most `size` observations, in use once there are `first`. All counts are observations."""

    size: int
    first: int
    refit_every: int = 1

    @classmethod
    def of(cls, settings: Windowed, refit_every: int = 1) -> "Span":
        return cls(_ENDLESS if settings.expanding else settings.window, settings.first, refit_every)

    @property
    def lookback(self) -> int | None:
        """Enough to see the window of the latest estimation again."""
        return None if self.size == _ENDLESS else self.size + self.refit_every - 1

    def refits(self, seen: int, total: int) -> range:
        """The counts in (seen, total] at which an estimation is due."""
        upcoming = self.first if seen < self.first else self.last_refit(seen) + self.refit_every
        return range(upcoming, total + 1, self.refit_every)

    def last_refit(self, seen: int) -> int:
        return seen - (seen - self.first) % self.refit_every

    def sample(self, values: Floats, stop: int, count: int) -> Floats:
        """The window that ends before `values[stop]`, when the series has `count` observations."""
        return values[stop - min(count, self.size) : stop]


def longest(*lookbacks: int | None) -> int | None:
    """None stands for all observations."""
    return None if None in lookbacks else max(each or 0 for each in lookbacks)


def packed(values: Floats) -> Floats:
    """The values in the one memory layout that kernels are compiled for; any other would compile anew."""
    return values if values.flags.carray else np.array(values, dtype=np.float64, order="C")
