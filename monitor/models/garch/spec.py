"""Which GARCH model is meant, and where its parameters may lie."""

import math
from dataclasses import dataclass
from functools import cache

import msgspec
import numpy as np

from monitor.models.densities import SHAPE_BOUNDS, SHAPE_SIZE, SHAPE_START
from monitor.models.garch.recursion import Orders
from schemas.arrays import Floats
from schemas.models import FilterName, ShapeName

MAX_PERSISTENCE = 1 - 1e-6


class GarchSpec(msgspec.Struct, frozen=True, array_like=True, cache_hash=True):
    """GJR and EGARCH have one asymmetric term for each of the `p` shocks."""

    filter: FilterName = "garch"
    shape: ShapeName = "normal"
    p: int = 1
    q: int = 1
    mean_square_presample: bool = False

    @property
    def orders(self) -> Orders:
        return self.p, 0 if self.filter == "garch" else self.p, self.q

    @property
    def logarithmic(self) -> bool:
        return self.filter == "egarch"

    @property
    def label(self) -> str:
        return f"{self.filter}({self.p},{self.q}) {self.shape}"


@dataclass(frozen=True, slots=True)
class Limits:
    """rows·theta ≥ lowest"""

    rows: Floats
    lowest: Floats

    def plus(self, row: Floats, lowest: float) -> "Limits":
        return Limits(np.vstack([self.rows, row]), np.append(self.lowest, lowest))


class Space:
    """A model's parameters for values with mean 0 and variance 1.

    `limits` are those of `arch`, but for persistence, which stays strictly below 1. `guarded` adds Σα ≥ 0,
    so that in an EGARCH large days cannot lower the variance.
    """

    def __init__(self, spec: GarchSpec) -> None:
        p, o, q = spec.orders
        self.spec = spec
        self.names = ["mu", "omega", *_lagged("alpha", p), *_lagged("gamma", o), *_lagged("beta", q)]
        self.betas = slice(2 + p + o, len(self.names))
        self.size = len(self.names) + SHAPE_SIZE[spec.shape]
        self.omega_range = (-math.log(1e4), math.log(1e4)) if spec.logarithmic else (1e-8, 10.0)
        unit = np.eye(self.size)
        alphas, gammas, betas = unit[2 : 2 + p], unit[2 + p : 2 + p + o], unit[self.betas]
        persistence, positive = betas.sum(axis=0), list(betas)
        if not spec.logarithmic:
            persistence += alphas.sum(axis=0) + gammas.sum(axis=0) / 2
            positive += [*alphas, *(alphas[:o] + gammas)]
        pairs = [(row, 0.0) for row in positive] + [(-persistence, -MAX_PERSISTENCE)]
        ranges = zip([unit[1], *unit[len(self.names) :]], [self.omega_range, *SHAPE_BOUNDS], strict=False)
        for row, (low, high) in ranges:
            pairs += [(row, low), (-row, -high)]
        self.limits = Limits(np.array([row for row, _ in pairs]), np.array([low for _, low in pairs]))
        self.guarded = self.limits.plus(alphas.sum(axis=0), 0.0)
        self._short_memory = self.limits.plus(-betas.sum(axis=0), -0.7)
        self._long_memory = self.limits.plus(betas.sum(axis=0), 0.9)

    def starts(self) -> list[Floats]:
        """Cold starts of variance 1: typical of daily returns, very persistent, and short-lived."""
        return [self._start(0.08, 0.89), self._start(0.02, 0.977), self._start(0.15, 0.25)]

    def other_memory(self, theta: Floats) -> tuple[Floats, Limits]:
        """A start like `theta` with the other kind of memory, short or long, and limits that keep it so."""
        short = sum(theta[self.betas].tolist()) > 0.8
        start = self._start(0.12, 0.35) if short else self._start(0.02, 0.97)
        start[0], start[len(self.names) :] = theta[0], theta[len(self.names) :]
        return start, self._short_memory if short else self._long_memory

    def other_lags(self, theta: Floats) -> list[Floats]:
        """Where there are several β: `theta` with all their weight on the first, and on the last."""
        q, starts = self.spec.q, []
        for lag in (0, q - 1) if q > 1 else ():
            starts.append(theta.copy())
            starts[-1][self.betas] = sum(theta[self.betas].tolist()) * np.eye(q)[lag]
        return starts

    def snap(self, theta: list[float]) -> list[float]:
        """Climbs overstep limits by rounding, and -1e-17 times a huge shock is a negative variance."""
        p, o, _ = self.spec.orders
        if not self.spec.logarithmic:
            for at in range(2, len(self.names)):
                theta[at] = max(theta[at], -theta[at - p] if 2 + p <= at < 2 + p + o else 0.0)
        return theta

    def pull_inside(self, theta: Floats, limits: Limits) -> Floats:
        """The point within the limits that is nearest to `theta` on the line to a typical start."""
        inside = self.starts()[0]
        here, there = ((limits.rows * point).sum(axis=1) - limits.lowest for point in (theta, inside))
        share = max((a / (a - b) for a, b in zip(here, there, strict=True) if a < 0), default=0.0)
        return theta + min(share + 1e-9, 1.0) * (inside - theta)

    def _start(self, alpha: float, beta: float) -> Floats:
        p, o, q = self.spec.orders
        if self.spec.logarithmic:
            omega, size, sign = 0.0, 2 * alpha, -alpha / 2
            beta += alpha
        else:
            omega, size, sign = 1 - alpha - (beta if q else 0.0), alpha / 2 if o else alpha, alpha
        lagged = [size / p] * p + [sign / p] * o + [beta / max(q, 1)] * q
        return np.array([0.0, omega, *lagged, *SHAPE_START[: SHAPE_SIZE[self.spec.shape]]])


@cache
def space_of(spec: GarchSpec) -> Space:
    return Space(spec)


def _lagged(name: str, count: int) -> list[str]:
    return [name if lag == 1 else f"{name}{lag}" for lag in range(1, count + 1)]
