import numpy as np
import pandas as pd
import pytest

from schemas.models import Ewma, Historical
from tests.monitor.models.driving import forecast
from tests.support.data import sp500_returns


def ewma_volatility(returns, decay):
    """σ for each day by pandas, seeded with the mean square of the first 30."""
    seed = (returns[:30] ** 2).mean()
    later = pd.Series([seed, *returns[30:-1] ** 2]).ewm(alpha=1 - decay, adjust=False).mean()
    return np.sqrt([*[seed] * 30, *later])


def test_the_sp500_has_its_published_breaches():
    returns = sp500_returns()
    var = pd.Series(forecast(Historical(), returns).var[:-1, 0, 0], returns.index).dropna()
    assert len(var) == 4780
    assert (returns[var.index] < -var).sum() == 81
    assert var["2008-10-15"] == pytest.approx(0.0523703, abs=5e-8)


@pytest.mark.parametrize("expanding", [False, True])
def test_every_day_agrees_with_pandas(expanding):
    returns = sp500_returns().round(3)  # rounding makes ties
    windows = returns.expanding(150) if expanding else returns.rolling(250, 150)
    result = forecast(Historical(min_window=150, expanding=expanding), returns, horizons=(1, 10))
    np.testing.assert_allclose(result.var[1:, 0, 1], -windows.quantile(0.025), rtol=1e-12)
    ten_days = (windows.mean() - windows.quantile(0.01)) * 10**0.5 - 10 * windows.mean()
    np.testing.assert_allclose(result.var[1:, 1, 0], ten_days, rtol=1e-12)
    np.testing.assert_allclose(result.volatility[1:], windows.std(), rtol=1e-9)


@pytest.mark.parametrize(
    ("shortfall", "expected"), [("weighted", (250 + 249 + 248 / 2) / 2.5), ("mean", 249)]
)
def test_shortfall_of_the_losses_1_to_250(shortfall, expected):
    losses = np.random.default_rng(1).permutation(250) + 1
    assert forecast(Historical(shortfall=shortfall), -losses, unit="pnl").es[-1, 0, 0] == pytest.approx(
        expected
    )


def test_filtered_simulation_agrees_with_pandas():
    returns = sp500_returns().to_numpy()
    volatility = ewma_volatility(returns, 0.94)
    expected = -pd.Series(returns / volatility).rolling(500).quantile(0.01).shift() * volatility
    np.testing.assert_allclose(forecast(Ewma(tail="empirical", window=500), returns).var[:-1, 0, 0], expected)


def test_volatility_scaled_simulation_agrees_with_pandas():
    returns = sp500_returns()
    windows = returns.rolling(500)
    expected = -(windows.quantile(0.01) / windows.std()).shift() * ewma_volatility(returns.to_numpy(), 0.94)
    result = forecast(Ewma(tail="empirical", scaling="window", window=500), returns)
    np.testing.assert_allclose(result.var[:-1, 0, 0], expected)


def test_the_first_day_after_a_long_halt_does_not_swamp_the_shortfall():
    returns = sp500_returns().to_numpy(copy=True)[:1500]
    returns[600:900], returns[900] = 0, -0.01
    result = forecast(Ewma(tail="empirical"), returns)
    assert result.es[-1, 0, 1] < 5 * result.volatility[-1]
