import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from monitor.portfolio.attribution import LOOKBACK, tail_shares
from tests.support.joint import LEVELS, three_members, window_of

WEIGHTS = np.array([0.8, 0.5, -0.3])


def historical_es(values, level):
    """The integral of the empirical quantile function over the tail; 1,000 steps a day hit every jump."""
    steps = np.repeat(np.sort(values), 1000)
    return -steps[: round(len(steps) * (1 - level))].mean()


@pytest.mark.parametrize("day", [40, 250, 399])
def test_shares_are_the_euler_derivatives_of_historical_es(day):
    members = three_members(400)
    shares = tail_shares(window_of(members, WEIGHTS), LEVELS)[day]
    past = members[max(0, day - 250) : day]
    for level, found in zip(LEVELS, shares, strict=True):
        es = historical_es(past @ WEIGHTS, level)
        bumped = [historical_es(past @ (WEIGHTS * (1 + 1e-6 * unit)), level) for unit in np.eye(3)]
        assert_allclose(found, (np.array(bumped) - es) / 1e-6 / es, atol=1e-6)


def test_each_day_uses_its_own_weights_however_the_days_are_batched():
    members = three_members(330)
    weights = np.where(np.arange(331)[:, None] < 300, WEIGHTS, WEIGHTS[::-1])
    whole = tail_shares(window_of(members, weights), LEVELS)
    assert_array_equal(whole[300:], tail_shares(window_of(members, WEIGHTS[::-1]), LEVELS)[300:])
    for day in range(330):
        single = tail_shares(window_of(members, weights, day, day + 1, LOOKBACK), LEVELS)
        assert_array_equal(single, whole[day : day + 2])


@pytest.mark.parametrize(
    ("columns", "weights", "expected"),
    [
        ([1], [-2], [1]),
        ([1, 1], [1, -1], [0.5, 0.5]),
        ([1, 1], [3, 1], [0.75, 0.25]),
        ([1, 0], [1, 5], [1, 0]),
        ([0, 0], [1, -3], [0.25, 0.75]),
        ([1, 1], [0, 0], [0.5, 0.5]),
    ],
    ids=["one member", "perfect hedge", "twins", "a flat member", "all flat", "nothing held"],
)
def test_degenerate_portfolios_have_plain_shares(columns, weights, expected):
    members = three_members(60)[:, :1] * columns
    shares = tail_shares(window_of(members, weights), LEVELS)
    assert_allclose(shares.sum(axis=2), 1)
    assert_allclose(shares[1:], np.broadcast_to(expected, shares[1:].shape))
