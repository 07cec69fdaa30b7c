import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

from monitor.models.block_maxima import DailyExtremes
from monitor.models.distributions import Empirical
from monitor.models.peaks import ParetoDistribution, fit_pareto
from schemas.models import Evt, Historical
from tests.monitor.models.driving import forecast
from tests.support.data import shared_file, sp500_returns

P = np.array([0.01, 0.025])


def test_the_danish_fire_losses_give_the_published_tail():
    losses = pd.read_csv(shared_file("reference/danish_fire.csv"))["loss"]
    result = forecast(Evt(window=len(losses), threshold_loss=10), -losses, unit="pnl")
    expected = {"threshold": 10, "share": 109 / len(losses), "xi": 0.49699, "scale": 6.9755}
    assert result.fits[0].parameters == pytest.approx(expected, rel=2e-5)
    assert (result.var[-1, 0, 0], result.es[-1, 0, 0]) == pytest.approx((27.29, 58.24), abs=0.005)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.2, 0.7])
def test_the_pareto_fit_agrees_with_scipy(xi):
    excesses = np.sort(stats.genpareto.rvs(xi, scale=2, size=200, random_state=3))
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    expected = stats.genpareto.logpdf(excesses, shape, scale=scale).sum(), shape, scale
    assert fit_pareto(excesses) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 1e-14, 0.4])
def test_pareto_var_and_es_agree_with_scipy_through_zero(xi):
    ours, theirs = (
        ParetoDistribution(Empirical(np.arange(-3.0, 4)), 1.5, 0.1, xi, 0.6),
        stats.genpareto(xi, 1.5, 0.6),
    )
    var = theirs.isf(P / 0.1)
    np.testing.assert_allclose(-ours.quantile(P), var)
    np.testing.assert_allclose(ours.cdf(-var), P)
    es = [theirs.expect(lb=loss, conditional=True) for loss in var]
    np.testing.assert_allclose(ours.shortfall(P), es, rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (Evt(), "too heavy"),
        (Evt(extremes="block-maxima"), "too heavy"),
        (Evt(threshold_loss=1e4), "lie beyond the threshold"),
    ],
)
def test_a_tail_with_no_es_or_too_few_losses_gives_way_to_the_empirical_one(settings, cause):
    values = -stats.pareto.rvs(0.6, size=1000, random_state=4)
    result = forecast(settings, values, unit="pnl")
    assert not result.fits[0].accepted
    assert cause in result.fits[0].reason
    np.testing.assert_array_equal(result.es, forecast(Historical(window=1000), values, unit="pnl").es)


def test_block_maxima_agree_with_scipy():
    window = sp500_returns().to_numpy()[2000:3000]
    maxima = -100 * window[-47 * 21 :].reshape(47, 21).min(axis=1)
    expected = stats.genextreme.ppf(0.99**21, *stats.genextreme.fit(maxima)) / 100
    assert forecast(Evt(extremes="block-maxima"), window).var[-1, 0, 0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("xi", [-0.2, 0.0, 0.3])
def test_block_maxima_es_is_the_mean_of_the_quantiles_beyond(xi):
    ours, theirs = DailyExtremes(21, 2.0, 0.7, xi), stats.genextreme(-xi, 2.0, 0.7)
    expected = [integrate.quad(lambda level: theirs.ppf(level**21), 1 - p, 1)[0] for p in P] / P
    np.testing.assert_allclose(ours.shortfall(P), expected, rtol=1e-5)
    np.testing.assert_allclose(ours.cdf(ours.quantile(P)), P)
