"""Peaks over threshold: a generalised Pareto distribution (GPD) for the losses beyond a threshold."""

import math
from collections.abc import Mapping

import numpy as np
from scipy import special

from monitor.compiled import kernel
from monitor.models.distributions import Distribution, Empirical
from monitor.models.filters import Estimate
from monitor.models.rolling import sample_quantile
from monitor.models.sums import sum_logs, total
from monitor.models.tails import Residuals, Tail
from schemas.arrays import Floats
from schemas.models import MIN_EXTREMES

MAX_XI = 0.9
"""ES is infinite from ξ = 1, and at 0.9 it is already ten times the VaR."""

_GOLDEN = (math.sqrt(5) - 1) / 2


class ParetoDistribution:
    """Losses beyond `threshold`, a `share` of all, are GPD(ξ, β). The sample's own distribution is the rest.

    Box-Cox transforms, (x^ξ - 1)/ξ, carry the formulas through ξ = 0.
    """

    def __init__(self, body: Empirical, threshold: float, share: float, xi: float, beta: float) -> None:
        self._body, self._threshold, self._share, self._xi, self._beta = body, threshold, share, xi, beta
        self.mean = body.mean

    def cdf(self, z: Floats) -> Floats:
        probabilities = self._body.cdf(z)
        for i, value in enumerate(z.tolist()):
            if -value > self._threshold:
                probabilities[i] = self._share * self._survival((-value - self._threshold) / self._beta)
            elif probabilities[i] < self._share:
                probabilities[i] = self._share
        return probabilities

    def quantile(self, p: Floats) -> Floats:
        """-(u + (β/ξ)[(p/share)^(-ξ) - 1]) within the tail."""
        tail = np.asarray(-self._threshold - self._beta * special.boxcox(self._share / p, self._xi))
        return tail if p.max() <= self._share else np.where(p <= self._share, tail, self._body.quantile(p))

    def shortfall(self, p: Floats) -> Floats:
        """(VaR + β - ξu)/(1 - ξ), for `p` within the tail."""
        return (self._beta - self._xi * self._threshold - self.quantile(p)) / (1 - self._xi)

    def _survival(self, excess: float) -> float:
        if self._xi * excess <= -1:
            return 0.0
        return math.exp(-math.log1p(self._xi * excess) / self._xi if self._xi else -excess)


@kernel
def _profile(excesses: Floats, point: float, factors: Floats) -> tuple[float, float, float]:
    """The mean log-likelihood, ξ and β that are best where ξ/β = exp(point) - 1 (Grimshaw, 1993)."""
    ratio = math.expm1(point)
    for i in range(len(excesses)):
        factors[i] = 1 + ratio * excesses[i]
    xi = sum_logs(factors) / len(excesses)
    beta = xi / ratio if abs(ratio) > 1e-7 else total(excesses) / len(excesses)
    return -(math.log(beta) + xi + 1), xi, beta


@kernel
def fit_pareto(excesses: Floats) -> tuple[float, float, float]:
    """The log-likelihood, ξ and β of the most likely GPD for ascending excesses, by golden-section search.

    The distribution must reach 2% beyond the greatest excess, or the likelihood would have no maximum.
    """
    n, unit = len(excesses), excesses[-1]
    scaled, factors = np.empty(n), np.empty(n)
    for i in range(n):
        scaled[i] = excesses[i] / unit
    low, high = -4.0, 20.0
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = _profile(scaled, left, factors)[0], _profile(scaled, right, factors)[0]
    while high - low > 1e-7:
        if at_left > at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = _profile(scaled, left, factors)[0]
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = _profile(scaled, right, factors)[0]
    loglik, xi, beta = _profile(scaled, left, factors)
    return n * (loglik - math.log(unit)), xi, beta * unit


class ParetoTail(Tail):
    """The threshold is `loss` if that is given, else the `quantile` of the losses.

    It must leave more than `widest`, the greatest tail probability that will be asked for.
    """

    def __init__(self, quantile: float, loss: float | None, widest: float) -> None:
        self._quantile, self._loss, self._widest = quantile, loss, widest

    def estimate(self, residuals: Residuals) -> Estimate:
        losses = np.sort(-residuals())
        threshold = sample_quantile(losses, self._quantile) if self._loss is None else self._loss
        excesses = losses[losses.searchsorted(threshold, "right") :] - threshold
        share = len(excesses) / len(losses)
        if len(excesses) < MIN_EXTREMES or share < self._widest - 1e-12:
            return refused(f"only {len(excesses)} of {len(losses)} losses lie beyond the threshold")
        loglik, xi, beta = fit_pareto(excesses)
        if not xi < MAX_XI:
            return refused(f"the fitted ξ is {xi:.2f}, too heavy a tail for an ES")
        return Estimate({"threshold": threshold, "share": share, "xi": xi, "scale": beta}, loglik)

    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        body = Empirical(residuals())
        if "xi" not in parameters:
            return body
        return ParetoDistribution(body, *(parameters[key] for key in ("threshold", "share", "xi", "scale")))


def refused(cause: str) -> Estimate:
    return Estimate(accepted=False, reason=f"{cause}; the empirical tail stands in")
