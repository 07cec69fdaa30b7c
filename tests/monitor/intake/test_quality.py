import numpy as np
import pytest

from monitor.intake.quality import LOOKBACK, find_suspects
from tests.support.data import sp500_returns


@pytest.fixture
def history():
    returns = sp500_returns()
    return returns.index.to_numpy("datetime64[D]").astype(np.int64), returns.to_numpy().copy()


def causes(days, values, unit="return", from_prices=True):
    return [(each.index, each.cause) for each in find_suspects(days, values, 0, unit, from_prices)]


def test_twenty_years_of_the_market_raise_nothing(history):
    days, returns = history
    assert causes(days, returns) == causes(days, returns, from_prices=False) == []
    assert causes(days, 1e6 * returns, "pnl", False) == []
    assert causes(days[::21].copy(), returns[::21].copy()) == []


@pytest.mark.parametrize(
    ("ratio", "cause", "words"),
    [
        (1 / 2, "split", "2-for-1 split"),
        (2 / 3, "split", "3-for-2 split"),
        (1 / 7, "split", "7-for-1 split"),
        (10, "split", "1-for-10 reverse split"),
        (100, "unit_change", "100 times"),
        (1 / 1000, "unit_change", "1/1,000 of"),
    ],
)
def test_a_jump_in_price(history, ratio, cause, words):
    days, returns = history
    returns[1500] = (1 + returns[1500]) * ratio - 1
    for values, unit in ((returns, "return"), (np.log1p(returns), "log_return")):
        (suspect,) = find_suspects(days, values, 0, unit, True)
        assert (suspect.index, suspect.cause) == (1500, cause)
        assert words in suspect.message


def test_a_crash_is_no_split(history):
    days, returns = history
    returns[[1000, 2000]] = -0.205, -0.42
    assert causes(days, returns) == []


@pytest.mark.parametrize("factor", [100, 1000, 0.001])
@pytest.mark.parametrize("at", [300, 1500, 2450])
def test_a_change_of_unit_is_found_once_within_days(history, factor, at):
    days, returns = history
    returns[at:] *= factor
    ((index, cause),) = causes(days, returns, "pnl", False)
    assert cause == "unit_change"
    assert at < index < at + 7


@pytest.mark.parametrize("length", [5, 25, 400])
def test_a_frozen_run_is_found_after_one_week_and_after_two(history, length):
    days, returns = history
    returns[1000 : 1000 + length] = 0
    returns[2000:2004] = 0
    assert causes(days, returns) == [(1004, "frozen"), (1009, "frozen")][: 1 + (length >= 10)]


def test_a_repeated_pnl_is_frozen_too(history):
    days, returns = history
    returns[1000:1010] = 0.004
    assert causes(days, returns, "pnl", False) == [(1004, "frozen")]


@pytest.mark.parametrize("share", [0.75, 0.9])
def test_a_thin_series_is_reported_and_then_left_in_peace(history, share):
    days, returns = history
    returns[np.random.default_rng(1).random(len(returns)) < share] = 0
    found = causes(days, returns)
    assert "mostly_zeros" in {cause for index, cause in found if index < 60}
    assert len([index for index, _ in found if index >= 60]) <= 5


def test_a_long_gap(history):
    days, returns = history
    days[1000:] += 30
    (suspect,) = find_suspects(days, returns, 0, "return", True)
    assert (suspect.index, suspect.cause) == (1000, "gap")
    assert "31 days since 2002-12-26" in suspect.message


@pytest.mark.parametrize(("unit", "from_prices"), [("return", True), ("return", False), ("pnl", False)])
def test_day_by_day_with_a_short_memory_finds_the_same(unit, from_prices):
    rng = np.random.default_rng(2)
    values = rng.normal(0, 0.01, 4000) * np.repeat(rng.choice([1, 1, 1e-3], 80), 50)
    values[rng.random(4000) < np.repeat(rng.choice([0, 0, 0.7, 1], 100), 40)] = 0
    values[rng.integers(0, 4000, 60)] = rng.choice([-0.5, np.nan, 99, -1], 60)
    days = np.cumsum(rng.choice([1, 3, 20], 4000, p=[0.8, 0.19, 0.01]))
    one_by_one = []
    for end in range(1, 4001):
        first = max(0, end - 1 - LOOKBACK)
        found = find_suspects(days[first:end], values[first:end], end - 1 - first, unit, from_prices)
        one_by_one += [(first + each.index, each.cause, each.message) for each in found]
    at_once = find_suspects(days, values, 0, unit, from_prices)
    assert one_by_one == [(each.index, each.cause, each.message) for each in at_once]
    assert len({each.cause for each in at_once}) >= 4


@pytest.mark.parametrize("factor", [1.2, 0.8])
def test_a_tick_that_reverts_is_found_the_next_day_even_in_a_crash(history, factor):
    days, returns = history
    rows = np.arange(100, 5000, 65)
    returns[rows], returns[rows + 1] = (1 + returns[rows]) * factor - 1, (1 + returns[rows + 1]) / factor - 1
    assert [row - 1 for row, cause in causes(days, returns) if cause == "bad_tick"] == rows.tolist()


def test_a_still_week_may_be_a_holiday_in_a_feed_that_fills_them(history):
    days, returns = history
    returns[1000:1007] = returns[2000:2030] = 0
    found = [(each.index, each.may_be_sound) for each in find_suspects(days, returns, 0, "return", True)]
    assert found == [(1004, True), (2004, True), (2009, False)]
