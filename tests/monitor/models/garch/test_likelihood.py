import itertools

import numpy as np
import pytest

from monitor.models.garch.fit_window import FitWindow
from monitor.models.garch.likelihood import log_likelihood
from monitor.models.garch.spec import GarchSpec
from tests.monitor.models.garch.oracle import in_arch, percent_returns

SPECS = [
    GarchSpec(name, shape, *orders)
    for name, shape, orders in itertools.product(
        ("garch", "gjr", "egarch"), ("normal", "t", "skew-t"), ((1, 1), (2, 3), (3, 1), (2, 0))
    )
]


def some_theta(sample):
    return sample.space.starts()[2] + np.random.default_rng(5).uniform(0, 0.04, sample.space.size)


@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.label)
def test_variance_path_and_likelihood_agree_with_arch(spec):
    sample = FitWindow(spec, percent_returns())
    theta = some_theta(sample)
    fit = sample.to_fit(theta)
    expected = in_arch(spec, sample.values).fix(list(fit.parameters.values()))
    np.testing.assert_allclose(
        fit.volatility(sample.values)[:-1], expected.conditional_volatility, rtol=1e-10
    )
    assert sample.loglik(theta) == pytest.approx(expected.loglikelihood, abs=1e-8)
    np.testing.assert_allclose(sample.to_theta(fit), theta)


@pytest.mark.parametrize("mean_square", [False, True])
@pytest.mark.parametrize("spec", SPECS, ids=lambda spec: spec.label)
def test_the_gradient_agrees_with_differences(spec, mean_square):
    sample = FitWindow(spec, percent_returns())
    problem, theta = (sample.standard, spec.orders, spec.logarithmic, mean_square), some_theta(sample)
    gradient = np.empty(len(theta))
    expected = [
        (log_likelihood(problem, theta + step, gradient) - log_likelihood(problem, theta - step, gradient))
        / 2e-6
        for step in 1e-6 * np.eye(len(theta))
    ]
    log_likelihood(problem, theta, gradient)
    np.testing.assert_allclose(gradient, expected, rtol=1e-5, atol=1e-4)
