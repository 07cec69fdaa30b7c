import numpy as np
import pandas as pd
import pytest
from scipy import stats

from schemas.models import Ewma, Gaussian, StudentT
from tests.monitor.models.driving import forecast
from tests.support.data import sp500_returns


def test_gaussian_agrees_with_pandas_and_scales_the_mean_by_the_horizon():
    returns = sp500_returns()
    mean, deviation = returns.rolling(250).mean(), returns.rolling(250).std()
    result = forecast(Gaussian(), returns, horizons=(1, 10))
    np.testing.assert_allclose(result.es[1:, 0, 1], 2.337803 * deviation - mean, rtol=1e-6)
    np.testing.assert_allclose(result.var[1:, 1, 0], -stats.norm.ppf(0.01, 10 * mean, 10**0.5 * deviation))
    np.testing.assert_allclose(result.pit, stats.norm.cdf(returns, mean.shift(), deviation.shift()))


def test_a_large_mean_costs_the_deviation_no_digits():
    noise = np.random.default_rng(2).normal(size=250)
    assert forecast(Gaussian(), 1e9 + noise).volatility[-1] == pytest.approx(noise.std(ddof=1), rel=1e-7)


def test_ewma_agrees_with_pandas_and_the_published_value():
    returns = sp500_returns()
    squares = pd.Series([(returns.iloc[:30] ** 2).mean(), *returns.iloc[30:] ** 2])
    var = forecast(Ewma(), returns).var[:, 0, 0]
    np.testing.assert_allclose(
        var[30:], stats.norm.ppf(0.99) * squares.ewm(alpha=0.06, adjust=False).mean() ** 0.5
    )
    assert var[returns.index.get_loc("2008-10-15")] == pytest.approx(0.1020664, abs=5e-8)


def test_student_t_scales_to_the_sample_deviation_once():
    window = sp500_returns().iloc[:250]
    var = forecast(StudentT(nu=5), window).var[-1, 0, 0]
    assert var == pytest.approx(2.606464 * window.std() - window.mean(), rel=1e-6)


def test_student_t_finds_the_most_likely_degrees_of_freedom():
    window = sp500_returns()["2008"].iloc[:250]
    z, grid = ((window - window.mean()) / window.std()).to_numpy(), np.arange(2.2, 10, 0.005)
    logliks = stats.t.logpdf(z[:, None], grid, scale=np.sqrt((grid - 2) / grid)).sum(axis=0)
    (fit,) = forecast(StudentT(), window).fits
    assert fit.parameters["nu"] == pytest.approx(grid[logliks.argmax()], abs=0.005)


def test_a_t_that_collapses_on_zeros_is_refused():
    values = np.where(np.arange(250) % 10, 0, sp500_returns().iloc[:250])
    result = forecast(StudentT(), values)
    assert not result.fits[0].accepted
    np.testing.assert_array_equal(result.var, forecast(Gaussian(), values).var)
