"""Nolde and Ziegel's conditional calibration test of VaR and ES together."""

import numpy as np
from scipy.special import ndtr

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2
from monitor.backtests.result import Finding, NotComputableError
from monitor.backtests.sample import Sample
from monitor.backtests.tail_shape import null_losses
from schemas.arrays import Floats


def conditional_calibration(sample: Sample) -> Finding:
    """A Wald test that V = (p - 1{breach}, VaR - ES + max(L - VaR, 0) / p) has mean zero."""
    sample = sample.with_es
    sample.require_exceptions(1)
    statistic = float(_statistics(sample, sample.breaches, -sample.realized[sample.breached])[0])
    if np.isnan(statistic):
        raise NotComputableError("the breaches vary too little to tell VaR's error from that of ES")
    tail = null_losses(sample)
    return Finding(
        n=sample.n,
        statistic=statistic,
        p_value=simulated_p(statistic, _statistics(sample, sample.null, tail.losses)),
        method="simulated",
        asymptotic_p=chi2_p2(statistic),
        fault="VaR and ES together miss the losses, on the high or the low side",
        assumption=tail.assumption,
        details=_variants(sample),
    )


def _variants(sample: Sample) -> dict[str, float]:
    """Large-sample p-values of the one-sided test and of the general ones, which weigh days by 1/σ."""
    unit, p, breached = sample.es.max(), sample.p, sample.breached
    loss, var, es = -sample.realized / unit, sample.var / unit, sample.es / unit
    of_var, of_es = np.where(breached, p - 1, p), var - es + breached * (loss - var) / p
    variants = {"one_sided_asymptotic_p": _hommel(of_var, of_es)}
    if (sample.volatility > 0).all():
        volatility = sample.volatility / unit
        variants["general_asymptotic_p"] = chi2_p1(_z(breached * (loss - es) / volatility) ** 2)
        variants["general_one_sided_asymptotic_p"] = _hommel(
            of_var, np.abs(var) * of_var, of_es, of_es / volatility
        )
    return variants


def _z(values: Floats) -> float:
    return float(values.sum() / (np.linalg.norm(values) or 1.0))


def _hommel(*columns: Floats) -> float:
    """One p-value for the one-sided tests of several columns, by Hommel's correction."""
    ranks = np.arange(1, len(columns) + 1)
    ordered = np.sort([ndtr(-_z(column)) for column in columns])
    return min(1.0, float(len(columns) * (1 / ranks).sum() * (ordered / ranks).min()))


def _statistics(sample: Sample, breaches: Breaches, losses: Floats) -> Floats:
    """(ΣV)' (ΣVV')⁻¹ (ΣV) for each history: the sums of a calm one, plus what its breaches change."""
    n, p, x, unit = sample.n, sample.p, breaches.counts, sample.es.max()
    calm = (sample.var - sample.es) / unit
    before = calm[breaches.day]
    after = before + (losses - sample.var[breaches.day]) / (unit * p)
    a, b = n * p - x, calm.sum() + breaches.total(after - before)
    aa = (n - x) * p**2 + x * (1 - p) ** 2
    ab = p * b - breaches.total(after)
    bb = calm @ calm + breaches.total(after**2 - before**2)
    determinant = aa * bb - ab**2
    usable = (x > 0) & (determinant > 1e-12 * aa * bb)
    return np.asarray((a**2 * bb - 2 * a * b * ab + b**2 * aa) / np.where(usable, determinant, np.nan))
