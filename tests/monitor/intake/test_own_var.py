"""The checks of a reported VaR, on the years of a real index."""

import numpy as np
import pytest

from monitor.intake.var_lag import has_seen_own_day
from monitor.intake.var_units import find_mismatch
from tests.support.data import sp500_returns

MODELS = {
    "ewma": lambda returns: 2.326 * (returns**2).ewm(alpha=0.06, min_periods=250).mean() ** 0.5,
    "deviation": lambda returns: 2.326 * returns.rolling(250).std(),
    "historical": lambda returns: -returns.rolling(250).quantile(0.01),
}


def years(model, lag):
    returns = sp500_returns()
    var = MODELS[model](returns).shift(lag)
    return [(returns[str(year)].to_numpy(), var[str(year)].to_numpy()) for year in range(2001, 2019)]


@pytest.mark.parametrize(("model", "least"), [("ewma", 18), ("deviation", 18), ("historical", 9)])
def test_only_a_var_that_has_seen_its_day_is_suspected(model, least):
    assert not any(has_seen_own_day(*year) for year in years(model, 1))
    assert sum(has_seen_own_day(*year) for year in years(model, 0)) >= least


@pytest.mark.parametrize("model", MODELS)
def test_only_a_var_in_another_unit_is_a_mismatch(model):
    for returns, var in years(model, 1):
        assert [find_mismatch(returns, var * factor) for factor in (0.25, 1, 3)] == [None] * 3
        assert find_mismatch(returns, var * 100).too_large
        assert not find_mismatch(returns, var / 1000).too_large


def test_one_day_or_days_without_a_move_prove_nothing():
    assert find_mismatch(np.array([-9e6]), np.array([45.0])) is None
    assert find_mismatch(np.array([0, 0, np.nan, 0, 0, 0.0]), np.full(6, 45e3)) is None
