"""Over h days the mean grows with h, and the rest with √h."""

import numpy as np
import pytest
from scipy import stats

from tests.monitor.models.driving import LEVELS, forecast, settings_of

MEAN, DEVIATION, WINDOW = 3e-4, 5e-5, 1000
LEARN_THE_MEAN = [
    {"method": "historical"},
    {"method": "historical", "shortfall": "mean"},
    {"method": "gaussian"},
    {"method": "student-t"},
    {"method": "evt"},
    {"method": "evt", "extremes": "block-maxima", "block": 10},
    {"method": "monte-carlo"},
    {"method": "recommended"},
    {"method": "ewma", "lambda": 0.99, "tail": "empirical"},
    {"method": "ewma", "lambda": 0.99, "tail": "evt"},
    *({"method": "garch", "tail": tail} for tail in ("normal", "t", "empirical", "evt")),
    {"method": "gjr", "tail": "empirical", "scaling": "window"},
]


def drifting(days=WINDOW):
    return np.random.default_rng(5).normal(MEAN, DEVIATION, days)


@pytest.mark.parametrize("table", LEARN_THE_MEAN, ids=lambda table: " ".join(map(str, table.values())))
def test_normal_days_with_a_drift_give_the_closed_form(table):
    settings = settings_of(**table, window=WINDOW, min_window=WINDOW)
    result = forecast(settings, drifting(), unit="log_return", horizons=(1, 10))
    tails, spread = 1 - np.array(LEVELS), DEVIATION * np.sqrt(10)
    z = stats.norm.isf(tails)
    # √10 times the one-day figure would be 13 spreads away.
    np.testing.assert_allclose(result.var[-1, 1], spread * z - 10 * MEAN, atol=0.6 * spread)
    np.testing.assert_allclose(
        result.es[-1, 1], spread * stats.norm.pdf(z) / tails - 10 * MEAN, atol=0.6 * spread
    )


@pytest.mark.parametrize("table", LEARN_THE_MEAN, ids=lambda table: " ".join(map(str, table.values())))
def test_longer_horizons_leave_the_one_day_figures_alone(table):
    settings = settings_of(**table, window=250)
    alone, beside = (forecast(settings, drifting(260), horizons=each) for each in ((1,), (1, 10)))
    np.testing.assert_array_equal(beside.var[:, :1], alone.var)
    np.testing.assert_array_equal(beside.es[:, :1], alone.es)


def test_historical_is_the_quantile_of_the_window_stretched_about_its_mean():
    values = drifting(300)
    result = forecast(settings_of(method="historical", window=200), values, horizons=(1, 4, 25))
    for day in (200, 257, 300):
        window = values[day - 200 : day]
        for place, days in enumerate((1, 4, 25)):
            sums = days * window.mean() + np.sqrt(days) * (window - window.mean())
            assert result.var[day, place, 0] == pytest.approx(-np.quantile(sums, 0.01), rel=1e-10)
            assert result.es[day, place, 0] == pytest.approx(-np.sort(sums)[:2].mean(), rel=1e-10)


@pytest.mark.parametrize("method", ["historical", "evt"])
def test_a_daily_cost_adds_to_the_loss_once_for_each_day(method):
    pnl = np.random.default_rng(6).standard_t(4, 300)
    settings = settings_of(method=method, window=250)
    free, charged = (forecast(settings, pnl - cost, unit="pnl", horizons=(1, 10)) for cost in (0, 2))
    np.testing.assert_allclose((charged.var - free.var)[250:, 1], 20, rtol=1e-6)
    np.testing.assert_allclose((charged.es - free.es)[250:, 1], 20, rtol=1e-6)
