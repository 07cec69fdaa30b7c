"""Nolde and Ziegel's conditional calibration test of VaR and ES together.

For correct forecasts V = (p - 1{breach}, VaR - ES + max(L - VaR, 0) / p) has mean zero.
"""

import numpy as np
from scipy.special import ndtr

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from monitor.backtests.tail_shape import null_losses
from schemas.arrays import Floats


def conditional_calibration(sample: Sample) -> Finding:
    """(ΣV)' Ω⁻¹ (ΣV), with Ω the covariance of ΣV for a correct model.

    The published Wald form, kept in the details, takes Ω from the sample. More breaches then inflate
    Ω, and on a year of data it cannot tell even five times too many from chance.
    """
    sample = sample.with_es
    sample.require_exceptions(1)
    tail = null_losses(sample)
    simulated = _sums(sample, sample.null, tail.losses)
    observed = _sums(sample, sample.breaches, -sample.realized[sample.breached])
    inverse = np.linalg.pinv(np.cov(simulated, rowvar=False), rtol=1e-12, hermitian=True)
    statistic = float(((observed @ inverse) * observed).sum())
    return Finding(
        n=sample.n,
        statistic=statistic,
        p_value=simulated_p(statistic, ((simulated @ inverse) * simulated).sum(axis=1)),
        method="simulated",
        asymptotic_p=chi2_p2(statistic),
        fault=f"VaR and ES together {'understate' if observed[0, 1] > 0 else 'misjudge'} the tail losses",
        assumption=tail.assumption,
        details=_wald_tests(sample),
    )


def _sums(sample: Sample, breaches: Breaches, losses: Floats) -> Floats:
    """ΣV for each history, its second part in a unit that keeps Ω well conditioned."""
    depths = sample.es - sample.var
    of_es = breaches.total(losses - sample.var[breaches.day]) - sample.p * depths.sum()
    return np.column_stack([sample.n * sample.p - breaches.counts, of_es / (depths.mean() or 1.0)])


def _wald_tests(sample: Sample) -> dict[str, float]:
    """Large-sample p-values: the simple tests, and the general ones, which weigh days by 1/σ."""
    unit, p, breached = sample.es.max(), sample.p, sample.breached
    loss, var, es = -sample.realized / unit, sample.var / unit, sample.es / unit
    of_var, of_es = np.where(breached, p - 1, p), var - es + breached * (loss - var) / p
    both = np.column_stack([of_var, of_es])
    wald = float(both.sum(axis=0) @ np.linalg.lstsq(both, np.ones(sample.n))[0])
    found = {"wald": wald, "wald_p": chi2_p2(wald), "wald_one_sided_p": _hommel(of_var, of_es)}
    if (sample.volatility > 0).all():
        volatility = sample.volatility / unit
        found["general_p"] = chi2_p1(_z(breached * (loss - es) / volatility) ** 2)
        found["general_one_sided_p"] = _hommel(of_var, np.abs(var) * of_var, of_es, of_es / volatility)
    return found


def _z(values: Floats) -> float:
    return float(values.sum() / (np.linalg.norm(values) or 1.0))


def _hommel(*columns: Floats) -> float:
    """One p-value for the one-sided tests of several columns, by Hommel's correction."""
    ranks = np.arange(1, len(columns) + 1)
    ordered = np.sort([ndtr(-_z(column)) for column in columns])
    return min(1.0, float(len(columns) * (1 / ranks).sum() * (ordered / ranks).min()))
