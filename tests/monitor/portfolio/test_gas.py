import math

import numpy as np
import pytest
from scipy import stats

from monitor.portfolio.gas import Gas, fit_gas
from monitor.portfolio.pairs import Pair

pytest.importorskip("pyvinecopulib", exc_type=ImportError)


def copula(nu):
    return Pair("gaussian" if math.isinf(nu) else "student", 0, 0.0, nu).bicop()


def log_density(uniforms, f, nu):
    """pyvinecopulib's, with its own correlation in each row."""
    rho = np.broadcast_to(np.tanh(f), len(uniforms))
    parameters = np.column_stack([rho] if math.isinf(nu) else [rho, np.full(len(rho), nu)])
    return np.log(copula(nu).pdf(uniforms, parameters=parameters))


def simulate(gas, days, seed=3):
    rng, f, rows = np.random.default_rng(seed), gas.mean, []
    scales = np.ones(days) if math.isinf(gas.nu) else np.sqrt(gas.nu / rng.chisquare(gas.nu, days))
    cdf = stats.t(gas.nu).cdf
    for x, w in rng.standard_normal((days, 2)) * scales[:, None]:
        rows.append(cdf([x, math.tanh(f) * x + w / math.cosh(f)]))
        f = gas.path(rows[-1][:1], rows[-1][1:], f)[1]
    return np.array(rows)


@pytest.mark.parametrize("nu", [math.inf, 4.0])
@pytest.mark.parametrize("f", [-1.2, 0.3])
def test_a_step_is_the_derivative_of_the_log_density_over_its_standard_deviation(nu, f):
    draws = Pair(copula(nu).family.name, 0, math.tanh(f), nu).bicop().sample(30_000, qrng=True, seeds=[1])
    scores = (log_density(draws, f + 1e-5, nu) - log_density(draws, f - 1e-5, nu)) / 2e-5
    gas = Gas(0.01, 0.1, 0.9, nu)
    found = [gas.path(draws[i, :1], draws[i, 1:], f)[1] - 0.01 - 0.9 * f for i in range(20)]
    assert found == pytest.approx(0.1 * scores[:20] / scores.std(), rel=0.01)


@pytest.mark.parametrize("truth", [Gas(0.012, 0.05, 0.98, math.inf), Gas(-0.025, 0.08, 0.95, 5.0)])
def test_known_parameters_are_recovered(truth):
    uniforms = simulate(truth, 8000)
    found, loglik = fit_gas(*uniforms.T, rho=0.0, nu=2 * truth.nu)
    assert found.a == pytest.approx(truth.a, abs=0.015)
    assert found.b == pytest.approx(truth.b, abs=0.02)
    assert found.mean == pytest.approx(truth.mean, abs=0.08)
    assert found.nu == pytest.approx(truth.nu, rel=0.2)
    own, true = (
        log_density(uniforms, gas.path(*uniforms.T, gas.mean)[:-1], gas.nu).sum() for gas in (found, truth)
    )
    assert loglik == pytest.approx(own)
    assert loglik >= true
