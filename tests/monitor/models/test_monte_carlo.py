import numpy as np
import pytest
from scipy import stats

from schemas.models import Ewma, Garch, Gaussian, MonteCarlo
from tests.monitor.models.driving import forecast
from tests.support.data import sp500_returns


def crisis():
    return sp500_returns()["2008"].to_numpy()[:250]


def test_simple_returns_agree_with_the_lognormal_closed_form():
    result = forecast(MonteCarlo(paths=1_000_000), crisis(), horizons=(1, 60))
    mean, deviation = crisis().mean(), crisis().std(ddof=1)
    for column, days in enumerate((1, 60)):
        price = stats.lognorm(deviation * days**0.5, scale=np.exp((mean - deviation**2 / 2) * days))
        assert result.var[-1, column, 0] == pytest.approx(1 - price.ppf(0.01), rel=5e-3)
        beyond = price.expect(ub=price.ppf(0.01), conditional=True)
        assert result.es[-1, column, 0] == pytest.approx(1 - beyond, rel=5e-3)


@pytest.mark.parametrize(
    ("volatility", "closed_form"),
    [("constant", Gaussian()), ("ewma", Ewma(warmup=250)), ("garch", Garch(window=250))],
)
def test_pnl_agrees_with_the_normal_closed_form(volatility, closed_form):
    settings = MonteCarlo(paths=1_000_000, volatility=volatility, warmup=250)
    simulated, exact = (
        forecast(each, crisis(), unit="pnl", horizons=(1, 10)) for each in (settings, closed_form)
    )
    np.testing.assert_allclose(simulated.es, exact.es, rtol=5e-3)


def test_antithetic_paths_put_the_median_on_the_mean():
    result = forecast(MonteCarlo(paths=100), crisis(), unit="pnl", levels=(0.5,))
    assert result.var[-1, 0, 0] == pytest.approx(-crisis().mean())


def test_each_series_and_each_day_has_its_own_draws():
    values = np.tile([0.01, -0.01], 127)
    one, other = (forecast(MonteCarlo(), values, series=name).var[250:, 0, 0] for name in "AB")
    assert len({*one.round(9), *other.round(9)}) == 10
