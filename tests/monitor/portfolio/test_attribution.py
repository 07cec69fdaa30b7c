import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitor.portfolio.attribution import LOOKBACK, Multiples, split_risk
from tests.support.joint import three_members

WEIGHTS = np.array([0.8, 0.5, -0.3])


def split_after(members, weights, largest_es=None):
    """The shares and tilts for the day after the last."""
    split = split_risk(
        members, np.array([weights], float), len(members), largest_es and np.array([largest_es])
    )
    return split.shares[0], split.tilts[0]


def test_multiples_are_those_of_the_standard_normal():
    assert Multiples.at(0.975) == pytest.approx((1.959964, 2.337803), abs=1e-6)


@pytest.mark.parametrize("days", [40, 250, 399])
def test_a_normal_figure_is_split_by_its_euler_derivatives(days):
    members = three_members(days) + np.array([0.002, 0.0, -0.001])
    past = members[-250:]
    es = 2.665 * (past @ WEIGHTS).std()
    bumped = [2.665 * (past @ (WEIGHTS * (1 + 1e-7 * unit))).std() for unit in np.eye(3)]
    shares, tilts = split_after(members, WEIGHTS)
    assert_allclose(shares * es + tilts * 2.665, (np.array(bumped) - es) / 1e-7, rtol=1e-5)


def test_without_a_mean_any_figure_is_split_by_covariance_shares():
    members = three_members(250)
    members -= members.mean(axis=0)
    covariance = np.cov(members.T)
    shares, tilts = split_after(members, WEIGHTS)
    assert_allclose(shares, WEIGHTS * (covariance @ WEIGHTS) / (WEIGHTS @ covariance @ WEIGHTS))
    assert_allclose(tilts, 0, atol=1e-15)


def test_each_day_uses_its_own_weights_however_the_days_are_batched():
    members = three_members(330)
    weights = np.where(np.arange(330)[:, None] < 300, WEIGHTS, WEIGHTS[::-1])
    whole = split_risk(members, weights, 0)
    for day in range(330):
        with_stranger = np.insert(members[max(0, day - LOOKBACK) : day], 1, 0.01, axis=1)
        shares, tilts = split_after(with_stranger, np.insert(weights[day], 1, np.nan))
        assert_array_equal(np.delete(shares, 1), whole.shares[day])
        assert_array_equal(np.delete(tilts, 1), whole.tilts[day])


def test_a_holding_is_not_charged_more_than_it_is_worth():
    """The legs of this pair have cancelled lately, while a model with a longer memory saw them part."""
    one, other = three_members(250)[:, :2].T
    members = np.column_stack([one, one + 1e-4 * (one + other)])
    assert split_after(members, [1, -1])[0].max() * 0.01 > 1
    assert_allclose(split_after(members, [1, -1], largest_es=0.01)[0], 0.5, atol=1e-3)


@pytest.mark.parametrize(
    ("columns", "weights", "expected"),
    [
        ([1], [-2], [1]),
        ([1, 1], [1, -1], [0.5, 0.5]),
        ([1, 1], [3, 1], [0.75, 0.25]),
        ([1, 0], [1, 5], [1, 0]),
        ([0, 0], [1, -3], [0.25, 0.75]),
        ([1, 1, 1], [0, 0, np.nan], [0.5, 0.5, 0]),
    ],
    ids=["one member", "perfect hedge", "twins", "a flat member", "all flat", "nothing held"],
)
def test_degenerate_portfolios_have_plain_shares(columns, weights, expected):
    shares, tilts = split_after(three_members(60)[:, :1] * columns, weights)
    assert_allclose(shares, expected)
    assert_allclose(tilts, 0, atol=1e-15)
