import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from monitor.portfolio.dcc import DccParameters, fit_dcc, log_likelihood

TARGET = np.array([[1, 0.5, -0.3], [0.5, 1, 0.1], [-0.3, 0.1, 1]])


def simulate(days, a, b, nu, seed=1):
    """Residuals and their correlations, straight from Engle's equations."""
    rng, q, residuals, correlations = np.random.default_rng(seed), TARGET, [], []
    for _ in range(days):
        correlations.append(q / np.sqrt(np.outer(q.diagonal(), q.diagonal())))
        z = np.linalg.cholesky(correlations[-1]) @ rng.standard_normal(3)
        residuals.append(z if math.isinf(nu) else z * math.sqrt((nu - 2) / rng.chisquare(nu)))
        q = (1 - a - b) * TARGET + a * np.outer(residuals[-1], residuals[-1]) + b * q
    return np.array(residuals), np.array(correlations)


@pytest.mark.parametrize("nu", [math.inf, 5.0])
def test_the_recursion_and_the_likelihood_agree_with_scipy(nu):
    residuals, correlations = simulate(80, 0.1, 0.8, nu)
    assert_allclose(
        DccParameters(0.1, 0.8, nu, TARGET).correlations(residuals, TARGET.copy())[:-1], correlations
    )
    expected = sum(
        stats.multivariate_t(shape=r * (1 - 2 / nu), df=nu).logpdf(z)
        for z, r in zip(residuals, correlations, strict=True)
    )
    assert log_likelihood(residuals, TARGET, 0.1, 0.8, nu) == pytest.approx(expected)


@pytest.mark.parametrize(("a", "b", "nu"), [(0.04, 0.94, math.inf), (0.08, 0.85, 6.0)])
def test_known_parameters_are_recovered(a, b, nu):
    residuals, _ = simulate(8000, a, b, nu)
    found, loglik = fit_dcc(residuals, math.isfinite(nu))
    assert found.a == pytest.approx(a, abs=0.01)
    assert found.b == pytest.approx(b, abs=0.02)
    assert found.nu == pytest.approx(nu, rel=0.08)
    assert loglik >= log_likelihood(residuals, found.target, a, b, nu)


def test_constant_correlation_is_found_to_be_constant():
    assert fit_dcc(simulate(4000, 0, 0, math.inf)[0], False)[0].a < 0.01


def test_a_twin_and_a_flat_member_do_not_move_the_estimates():
    residuals, _ = simulate(1000, 0.05, 0.9, 7.0)
    alone, _ = fit_dcc(residuals, True)
    padded, _ = fit_dcc(np.column_stack([np.zeros(1000), residuals, -residuals[:, 0]]), True)
    assert_allclose([padded.a, padded.b, padded.nu], [alone.a, alone.b, alone.nu], rtol=1e-3)
