import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from monitor.models.base import Window
from monitor.models.registry import build_model
from schemas.joint_models import Covariance
from schemas.models import Ewma, Gaussian
from tests.support.joint import LEVELS, forecast, target_for, three_members, window_of

WEIGHTS = np.array([0.8, 0.5, -0.3])


def check_normal(found, row, mean, covariance):
    sigma, tails = np.sqrt(WEIGHTS @ covariance @ WEIGHTS), 1 - np.array(LEVELS)
    unit_es = np.array([-stats.norm.expect(ub=stats.norm.ppf(p), conditional=True) for p in tails])
    assert_allclose(found.var[row, 0], -stats.norm.ppf(tails, WEIGHTS @ mean, sigma))
    assert_allclose(
        found.components[row], np.outer(unit_es, WEIGHTS * (covariance @ WEIGHTS) / sigma) - WEIGHTS * mean
    )


def test_the_sample_estimator_agrees_with_numpy():
    members = three_members(300)
    found = forecast(Covariance(estimator="sample", window=100), members, WEIGHTS)
    check_normal(found, 300, members[200:].mean(axis=0), np.cov(members[200:].T))


def test_ewma_agrees_with_pandas():
    members = three_members(600)
    products = pd.DataFrame((members[:, :, None] * members[:, None, :]).reshape(-1, 9))
    covariance = products.ewm(alpha=0.1, adjust=False).mean().iloc[-1].to_numpy().reshape(3, 3)
    check_normal(forecast(Covariance(decay=0.9), members, WEIGHTS), 600, np.zeros(3), covariance)


@pytest.mark.parametrize(
    ("joint", "single"), [(Covariance(), Ewma()), (Covariance(estimator="sample"), Gaussian())]
)
def test_with_constant_weights_it_is_the_single_series_model_of_the_portfolio(joint, single):
    members = three_members(300)
    window = window_of(members, WEIGHTS)
    expected = build_model(single, target_for(0, (1, 10))).advance(Window(window.days, window.values, 0, 0))
    found = forecast(joint, members, WEIGHTS, horizons=(1, 10))
    for name in ("var", "es", "volatility", "pit"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-9)
