from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from monitor.backtests.acerbi_szekely import z2
from monitor.backtests.minimally_biased import minimally_biased
from tests.support.backtests import drawn, sample_of, true_var_es


def normal_grid(var, es):
    return sample_of(stats.norm.ppf((np.arange(40_000) + 0.5) / 40_000), var, 0.975, es, simulations=99)


@pytest.mark.parametrize(("var", "es"), [(1.959964, 2.337803), (1.7, 2.337803), (1.959964, 2.1), (2.2, 3.0)])
def test_on_normal_returns_the_statistic_is_the_closed_form(var, es):
    excess = stats.norm.pdf(var) - var * stats.norm.sf(var)
    expected = 1 - (var + excess / 0.025) / es
    assert minimally_biased(normal_grid(var, es)).statistic == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("error", [0.95, 1.05])
def test_an_error_in_var_moves_it_far_less_than_z2_and_only_towards_rejection(error):
    var, es = true_var_es(0.975)
    sample = normal_grid(error * var, es)
    assert -abs(z2(sample).statistic) / 20 < minimally_biased(sample).statistic < 0


@pytest.mark.parametrize(("level", "published"), [(0.95, -0.056072), (0.975, -0.073324), (0.99, -0.104)])
def test_critical_values_are_those_in_matlabs_manual(level, published):
    """`minBiasRelative` on 1,966 days of t(10). Its 1,000 scenarios leave an error of about 5%."""
    found = minimally_biased(drawn(1966, level, 10, simulations=9999))
    assert found.details["critical_value_5pct"] == pytest.approx(published, rel=0.1)


def test_it_rejects_too_low_an_es_and_not_too_high_a_one():
    right = drawn(2500, degrees=5)
    low, high = (minimally_biased(replace(right, es=right.es * factor)) for factor in (0.8, 1.2))
    assert low.p_value < 0.01
    assert high.p_value > 0.5
