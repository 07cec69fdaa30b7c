"""Engle and Manganelli's dynamic quantile test: could breaches have been predicted?"""

import numpy as np
from scipy.special import chdtrc

from monitor.backtests.breaches import Breaches, simulated_p
from monitor.backtests.result import Finding
from monitor.backtests.sample import Sample
from schemas.arrays import Floats

LAGS = 4
MIN_DAYS = 20


def dynamic_quantile(sample: Sample) -> Finding:
    """Regress h = 1{breach} - p on a constant, VaR and four lags of h: DQ = h'X (X'X)⁺ X'h / (p (1 - p))."""
    sample.require_days(MIN_DAYS)
    regressors = _orthonormal(sample.var[LAGS:])
    statistic = float(_statistics(sample.breaches, regressors)[0])
    degrees = regressors.shape[1] + LAGS

    # R's GAS package adds yesterday's squared return, and counts seven degrees whatever the rank.
    yesterday = sample.realized[LAGS - 1 : -1]
    squares = (yesterday / (np.abs(yesterday).max() or 1.0)) ** 2
    extended = float(_statistics(sample.breaches, _orthonormal(sample.var[LAGS:], squares))[0])
    return Finding(
        n=sample.n,
        statistic=statistic,
        p_value=simulated_p(statistic, _statistics(sample.null, regressors)),
        method="simulated",
        asymptotic_p=float(chdtrc(degrees, statistic)),
        fault="the chance of a breach is off its level, or moves with VaR or recent breaches",
        assumption="The simulation holds the path of VaR fixed.",
        details={
            "degrees_of_freedom": degrees,
            "with_squared_return": extended,
            "with_squared_return_asymptotic_p": float(chdtrc(3 + LAGS, extended)),
        },
    )


def _orthonormal(*columns: Floats) -> Floats:
    """A basis for a constant and the columns, whatever their unit. A constant column adds nothing."""
    scaled = [column / (np.abs(column).max() or 1.0) for column in columns]
    basis, sizes, _ = np.linalg.svd(np.column_stack([np.ones(len(scaled[0])), *scaled]), full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-9 * sizes[0]])


def _statistics(breaches: Breaches, regressors: Floats) -> Floats:
    """DQ for each history. Breaches are sparse, so the products are summed over them and not over days."""
    n, p, fixed = breaches.n, breaches.p, regressors.shape[1]
    # Row t is day t. Days outside the regression are zero; the last column marks those inside.
    padded = np.zeros((n + LAGS, fixed + 1))
    padded[LAGS:n] = np.column_stack([regressors, np.ones(n - LAGS)])
    lags = range(LAGS + 1)

    # Products of the columns [regressors, breach lagged by 0, ..., breach lagged by LAGS].
    gram = np.zeros((breaches.histories, fixed + LAGS + 1, fixed + LAGS + 1))
    gram[:, :fixed, :fixed] = np.eye(fixed)
    for lag in lags:
        sums = [breaches.total(column[lag:][breaches.day]) for column in padded.T]
        gram[:, fixed + lag, :fixed] = gram[:, :fixed, fixed + lag] = np.column_stack(sums[:-1])
        gram[:, fixed + lag, fixed + lag] = sums[-1]
    for gap in lags[1:]:
        earlier, _ = breaches.pairs(gap)
        for lag in lags[gap:]:
            inside = padded[breaches.day[earlier] + lag, -1]
            count = np.bincount(breaches.history[earlier], inside, breaches.histories)
            gram[:, fixed + lag, fixed + lag - gap] = gram[:, fixed + lag - gap, fixed + lag] = count

    x = [column for column in range(fixed + LAGS + 1) if column != fixed]
    column_sums = gram[:, x, :fixed] @ regressors.sum(axis=0)  # the regressors span the constant
    xh = gram[:, x, fixed] - p * column_sums
    inverse = np.linalg.pinv(gram[:, x][:, :, x], rtol=1e-10, hermitian=True)
    return np.asarray(np.maximum(np.einsum("hi,hij,hj->h", xh, inverse, xh), 0.0) / (p * (1 - p)))
