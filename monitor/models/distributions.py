"""Distributions of residuals. The parametric ones have mean 0 and variance 1, as in `arch`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Protocol

import numpy as np
from scipy import special

from monitor.compiled import kernel
from monitor.models.rolling import sample_cdf, sample_quantile, sample_shortfall
from monitor.models.sums import mean_and_deviation
from monitor.models.windows import packed
from schemas.arrays import Floats


class Distribution(Protocol):
    """`p` is the probability of the lower tail: 0.01 for the 99% level. Arrays are one-dimensional."""

    @property
    def mean(self) -> float: ...

    def cdf(self, z: Floats) -> Floats: ...

    def quantile(self, p: Floats) -> Floats: ...

    def shortfall(self, p: Floats) -> Floats:
        """-E[Z | Z < quantile(p)], so positive for a loss."""


@dataclass(frozen=True, slots=True)
class Normal:
    mean: ClassVar[float] = 0.0

    def cdf(self, z: Floats) -> Floats:
        return special.ndtr(z)

    def quantile(self, p: Floats) -> Floats:
        return special.ndtri(p)

    def shortfall(self, p: Floats) -> Floats:
        """φ(z)/p"""
        return np.array([math.exp(-z * z / 2) for z in self.quantile(p)]) / (math.sqrt(2 * math.pi) * p)


def _peak(nu: float) -> float:
    """The density at zero of the t with variance 1."""
    return math.exp(math.lgamma((nu + 1) / 2) - math.lgamma(nu / 2)) / math.sqrt(math.pi * (nu - 2))


def _partial_mean(nu: float, z: float) -> float:
    """E[Z; Z < z] of the t with variance 1."""
    return -_peak(nu) * (nu - 2) / (nu - 1) * math.pow(1 + z * z / (nu - 2), (1 - nu) / 2)


@dataclass(frozen=True, slots=True)
class StudentT:
    """Student's t with `nu` degrees of freedom, scaled by √((ν-2)/ν)."""

    nu: float
    mean: ClassVar[float] = 0.0

    def cdf(self, z: Floats) -> Floats:
        return np.asarray(special.stdtr(self.nu, z * math.sqrt(self.nu / (self.nu - 2))))

    def quantile(self, p: Floats) -> Floats:
        return np.asarray(special.stdtrit(self.nu, p) * math.sqrt((self.nu - 2) / self.nu))

    def shortfall(self, p: Floats) -> Floats:
        return np.array([-_partial_mean(self.nu, z) for z in self.quantile(p).tolist()]) / p


@kernel
def _fold(z: Floats, a: float, b: float, skew: float, nu: float) -> Floats:
    """The point in the left half of a plain t that is as far out as each z is in its half of a skew-t."""
    points = np.empty(len(z))
    for i in range(len(z)):
        centred = b * z[i] + a
        points[i] = (centred / (1 - skew) if centred < 0 else -centred / (1 + skew)) * math.sqrt(
            nu / (nu - 2)
        )
    return points


@kernel
def _unfold(outer: Floats, z: Floats, a: float, b: float, skew: float) -> None:
    """Turn the plain t's probabilities at the folded points into the skew-t's."""
    for i in range(len(z)):
        outer[i] = (1 - skew) * outer[i] if b * z[i] + a < 0 else 1 - (1 + skew) * outer[i]


class SkewT:
    """Hansen's skewed t: bZ + a is a t whose left half is stretched by 1 - skew, its right by 1 + skew."""

    __slots__ = ("_a", "_b", "_t", "nu", "skew")
    mean: ClassVar[float] = 0.0

    def __init__(self, nu: float, skew: float) -> None:
        self.nu, self.skew, self._t = nu, skew, StudentT(nu)
        self._a = 4 * skew * _peak(nu) * (nu - 2) / (nu - 1)
        self._b = math.sqrt(1 + 3 * skew * skew - self._a * self._a)

    def cdf(self, z: Floats) -> Floats:
        z = packed(z)
        outer = _fold(z, self._a, self._b, self.skew, self.nu)
        special.stdtr(self.nu, outer, out=outer)
        _unfold(outer, z, self._a, self._b, self.skew)
        return outer

    def quantile(self, p: Floats) -> Floats:
        left = p < (1 - self.skew) / 2
        stretch = np.where(left, 1 - self.skew, -1 - self.skew)
        return (stretch * self._t.quantile(np.where(left, p, p - 1) / stretch) - self._a) / self._b

    def shortfall(self, p: Floats) -> Floats:
        partial = np.array([self._partial_mean(self._b * z + self._a) for z in self.quantile(p).tolist()])
        return (self._a - partial / p) / self._b

    def _partial_mean(self, centred: float) -> float:
        """E[bZ + a; bZ + a < centred]"""
        stretch, whole = (1 - self.skew, 0.0) if centred < 0 else (1 + self.skew, self._a)
        return whole + stretch * stretch * _partial_mean(self.nu, centred / stretch)


@kernel
def _sample_cdfs(ordered: Floats, values: Floats) -> Floats:
    probabilities = np.empty(len(values))
    for i in range(len(values)):
        probabilities[i] = sample_cdf(ordered, values[i])
    return probabilities


class Empirical:
    """A sample's own distribution, read as historical simulation reads it."""

    __slots__ = ("mean", "ordered")

    def __init__(self, sample: Floats) -> None:
        self.ordered = np.sort(sample)
        self.mean = mean_and_deviation(self.ordered)[0]

    def cdf(self, z: Floats) -> Floats:
        return _sample_cdfs(self.ordered, z)

    def quantile(self, p: Floats) -> Floats:
        return np.array([sample_quantile(self.ordered, tail) for tail in p.tolist()])

    def shortfall(self, p: Floats) -> Floats:
        return np.array([sample_shortfall(self.ordered, tail) for tail in p.tolist()])


def parametric(parameters: Mapping[str, float]) -> Distribution:
    """The distribution that the parameters `nu` and `skew`, or their absence, stand for."""
    if "skew" in parameters:
        return SkewT(parameters["nu"], parameters["skew"])
    return StudentT(parameters["nu"]) if "nu" in parameters else Normal()
