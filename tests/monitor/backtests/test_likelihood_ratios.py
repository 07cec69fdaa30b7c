import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2, independence_lr, kupiec_lr


@pytest.mark.parametrize(
    ("n", "exceptions", "p", "published", "tolerance"),
    [
        (1043, 57, 0.05, 0.461466, 1e-6),
        (1043, 17, 0.01, 3.5118, 1e-4),
        (250, 0, 0.01, 5.025168, 1e-6),
        (1703, 1278, 0.01, 9865.693959, 1e-6),
        (691, 7, 0.01, 0.001179, 1e-6),
    ],
)
def test_kupiec_matches_published_values(n, exceptions, p, published, tolerance):
    assert kupiec_lr(n, exceptions, p) == pytest.approx(published, abs=tolerance)


def test_published_p_value_and_independence():
    assert chi2_p1(kupiec_lr(1043, 57, 0.05)) == pytest.approx(0.49694, abs=1e-5)
    assert independence_lr(932, 53, 53, 4) == pytest.approx(0.258663, abs=1e-6)


def test_edge_counts():
    assert kupiec_lr(0, 0, 0.01) == kupiec_lr(1000, 10, 1 - 0.99) == 0
    assert kupiec_lr(5000, 5000, 0.05) == pytest.approx(-10_000 * np.log(0.05))
    assert independence_lr(0, 0, 0, 0) == independence_lr(249, 0, 0, 0) == independence_lr(0, 0, 0, 249) == 0


@given(st.lists(st.integers(1, 5000), min_size=4, max_size=4))
def test_independence_is_the_g_test(counts):
    g = stats.chi2_contingency(np.reshape(counts, (2, 2)), correction=False, lambda_="log-likelihood")
    assert independence_lr(*counts) == pytest.approx(g.statistic, abs=1e-8)


@pytest.mark.parametrize("lr", [0.0, 1e-9, 3.84, 60.0, 1000.0])
def test_p_values_match_scipy(lr):
    assert chi2_p1(lr) == pytest.approx(stats.chi2.sf(lr, 1), rel=1e-10, abs=0)
    assert chi2_p2(lr) == pytest.approx(stats.chi2.sf(lr, 2), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("function", "arguments"),
    [(kupiec_lr, (250, 7, 0.01)), (independence_lr, (238, 5, 5, 1)), (chi2_p1, (2.0,)), (chi2_p2, (2.0,))],
)
def test_each_compiles_alone(function, arguments):
    assert numba.njit(function)(*arguments) == pytest.approx(function(*arguments), rel=1e-14)
