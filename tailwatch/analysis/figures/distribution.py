"""The shape of a distribution: the QQ plot, and VaR against its level."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from schemas.arrays import Floats

_PIT_EDGE = 1e-6
"""A historical model gives no chance to a new worst day, whose normal score would be infinite."""


@dataclass(frozen=True, slots=True)
class QQ:
    """Sorted normal scores of the PIT. They lie on the diagonal if the forecast distributions are right."""

    expected: Floats
    observed: Floats
    lower: Floats
    upper: Floats
    """A pointwise 95% band."""


@dataclass(frozen=True, slots=True)
class VarCurve:
    """One-day VaR at each level, read from a sample and from the normal law with its mean and variance."""

    levels: Floats
    historical: Floats
    """NaN at levels that the sample is too short for."""
    normal: Floats


def qq_points(pit: Floats) -> QQ:
    from scipy.special import betaincinv, ndtri

    ordered = np.sort(pit[~np.isnan(pit)]).clip(_PIT_EDGE, 1 - _PIT_EDGE)
    ranks = np.arange(1.0, len(ordered) + 1)
    # The k-th smallest of n uniform draws is Beta(k, n + 1 - k).
    bounds = betaincinv(ranks, ranks[::-1], [[0.025], [0.5], [0.975]])
    lower, middle, upper = np.asarray(ndtri(bounds), np.float64)
    return QQ(middle, ndtri(ordered), lower, upper)


def var_curve(values: Floats, levels: Floats) -> VarCurve:
    if len(values) < 2:
        return VarCurve(levels, np.full(len(levels), np.nan), np.full(len(levels), np.nan))
    covered = len(values) * (1 - levels) >= 1 - 1e-9
    historical = np.where(covered, -np.quantile(values, 1 - levels), np.nan)
    scores = np.array([NormalDist().inv_cdf(level) for level in levels])
    return VarCurve(levels, historical, scores * values.std(ddof=1) - values.mean())
