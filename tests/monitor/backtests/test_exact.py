import itertools

import numpy as np
import pytest
from scipy import stats

from monitor.backtests.coverage import conditional_coverage, independence, kupiec
from monitor.backtests.exact import christoffersen_distributions, kupiec_distribution
from tests.support.backtests import drawn, with_breaches


def critical_value(distribution):
    order = np.argsort(distribution.statistics)
    return distribution.statistics[order][np.searchsorted(np.cumsum(distribution.chances[order]), 0.95)]


def test_true_sizes_of_the_chi_square_tests():
    exact = christoffersen_distributions(250, 0.01)
    one, two = stats.chi2.ppf(0.95, [1, 2])
    assert kupiec_distribution(250, 0.01).p_value(one) == pytest.approx(0.095, abs=5e-4)
    assert exact.independence.p_value(one) == pytest.approx(0.014, abs=5e-4)
    assert exact.conditional_coverage.p_value(two) == pytest.approx(0.008, abs=5e-4)


@pytest.mark.parametrize(("n", "of_ind", "of_cc"), [(250, 0.296326, 5.02517), (1000, 2.289574, 4.73813)])
def test_exact_critical_values(n, of_ind, of_cc):
    exact = christoffersen_distributions(n, 0.01)
    assert critical_value(exact.independence) == pytest.approx(of_ind, abs=1e-6)
    assert critical_value(exact.conditional_coverage) == pytest.approx(of_cc, abs=1e-5)


@pytest.mark.parametrize("n", [2, 3, 9])
def test_p_values_match_a_count_of_every_history(n):
    samples = [with_breaches(n, np.flatnonzero(h), 0.8) for h in itertools.product([0, 1], repeat=n)]
    counts = np.array([sample.exceptions for sample in samples])
    chances = 0.2**counts * 0.8 ** (n - counts)
    for test in (kupiec, conditional_coverage, independence):
        found = [test(sample) for sample in samples]
        lrs = np.array([finding.statistic for finding in found])
        as_great = lrs >= lrs[:, np.newaxis] - 1e-9
        assert [finding.p_value for finding in found] == pytest.approx(as_great @ chances)
    peers = counts == counts[:, np.newaxis]
    given_count = [finding.details["given_count_p"] for finding in found]
    assert given_count == pytest.approx((as_great & peers).sum(axis=1) / peers.sum(axis=1))


@pytest.mark.parametrize(("n", "p"), [(250, 0.01), (5000, 0.025), (5000, 0.05), (25_000, 0.025), (500, 0.45)])
def test_the_enumeration_leaves_nothing_out(n, p):
    assert christoffersen_distributions(n, p).independence.chances.sum() == pytest.approx(1, abs=1e-9)


def test_chi_square_takes_over_for_huge_samples():
    found = independence(drawn(100_000, level=0.8))
    assert (found.method, found.p_value) == ("chi-square", found.asymptotic_p)


def test_a_rejection_that_the_count_causes_is_not_called_clustering():
    spread_out = independence(with_breaches(250, range(10, 250, 30)))
    assert spread_out.p_value < 0.05
    assert "count of 8 breaches is to blame" in spread_out.fault
    assert "cluster" in independence(with_breaches(250, [10, 11, 12])).fault
