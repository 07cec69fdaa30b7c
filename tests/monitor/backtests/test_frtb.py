import numpy as np
import pytest
from scipy import stats

from monitor.backtests.frtb import assess_desk, attribute_pnl, desk_exceptions

VAR_99, VAR_975 = np.full(250, 3.0), np.full(250, 2.0)


def pnl(beyond_99=0, beyond_975=0, n=250):
    return np.concatenate([[-4.0] * beyond_99, [-2.5] * (beyond_975 - beyond_99), np.zeros(n)])[:n]


def test_missing_days_are_exceptions_and_equality_is_none():
    found = desk_exceptions(np.array([-2, -1, np.nan, 5.0]), np.array([1, 1, 1, np.nan]))
    assert found.tolist() == [True, False, True, True]


@pytest.mark.parametrize(("at_99", "at_975", "passes"), [(12, 30, True), (13, 13, False), (0, 31, False)])
def test_desk_limits(at_99, at_975, passes):
    desk = assess_desk(pnl(at_99, at_975), pnl(), None, VAR_99, VAR_975)
    assert (desk.exceptions_99, desk.exceptions_975, desk.passes) == (at_99, at_975, passes)
    assert desk.spearman is desk.attribution_zone is None


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ((pnl(), None, None, VAR_99, VAR_975), "no hypothetical P&L was sent"),
        ((pnl(), pnl(), None, VAR_99, None), "no 97.5% VaR was sent"),
        ((pnl(n=249), pnl(n=249), None, VAR_99[1:], VAR_975[1:]), "they cover 249 days"),
    ],
)
def test_a_pass_needs_all_four_counts_over_a_full_window(figures, cause):
    desk = assess_desk(*figures)
    assert (desk.passes, desk.verdict) == (None, "incomplete")
    assert cause in desk.reservations()[0]


def test_the_greater_count_decides_and_not_the_union():
    desk = assess_desk(pnl(4, 20), pnl(7, 9)[::-1], None, VAR_99, VAR_975)
    assert (desk.actual_99, desk.hypothetical_99, desk.exceptions_99, desk.multiplier) == (4, 7, 7, 1.83)
    assert (desk.actual_975, desk.hypothetical_975, desk.exceptions_975) == (20, 9, 20)


def test_a_missing_var_counts_at_its_own_level():
    var_99 = VAR_99.copy()
    var_99[-3:] = np.nan
    desk = assess_desk(pnl(2, 2), None, None, var_99, VAR_975)
    assert (desk.missing, desk.exceptions_99, desk.exceptions_975) == (3, 5, 2)


def test_limits_hold_for_a_part_filled_window_but_not_a_longer_one():
    young = assess_desk(pnl(13, 13, n=40), None, None, VAR_99[:40], None)
    assert (young.passes, young.multiplier, young.exceptions_975) == (False, 2.0, None)
    long = assess_desk(pnl(13, 13, n=1300), None, None, np.full(1300, 3.0), None)
    assert (long.exceptions_99, long.passes, long.multiplier) == (13, None, None)


def test_no_var_means_no_verdict():
    assert assess_desk(pnl(), None, None, None, None).passes is None
    assert assess_desk(np.empty(0), np.empty(0), np.empty(0), np.empty(0), None).n == 0


@pytest.mark.parametrize("decimals", [0, 1, 9])
def test_attribution_matches_scipy_with_ties_and_gaps(decimals):
    rng = np.random.default_rng(decimals)
    first = rng.normal(size=250).round(decimals)
    second = (first + rng.normal(size=250)).round(decimals)
    first[0] = second[1] = np.nan
    found = attribute_pnl(first, second)
    assert found.n == 248
    assert found.spearman == pytest.approx(stats.spearmanr(first[2:], second[2:]).statistic)
    assert found.ks == pytest.approx(stats.ks_2samp(first[2:], second[2:]).statistic)


@pytest.mark.parametrize(
    ("n", "shift", "zone"),
    [(250, 22, "green"), (250, 23, "yellow"), (250, 30, "yellow"), (250, 31, "red"), (100, 9, "yellow")],
)
def test_ks_limits(n, shift, zone):
    values = np.arange(float(n))
    found = attribute_pnl(values, values + shift)
    assert (found.ks, found.zone) == (shift / n, zone)


@pytest.mark.parametrize(("turn", "zone"), [(8, "green"), (10, "yellow"), (14, "red"), (125, "red")])
def test_spearman_limits(turn, zone):
    values = np.arange(250.0)
    found = attribute_pnl(values, np.roll(values, turn))
    assert found.spearman == pytest.approx(1 - 6 * turn * (250 - turn) / (250**2 - 1))
    assert found.zone == zone


def test_short_or_flat_windows_get_no_false_zone():
    assert attribute_pnl(np.arange(5.0), np.arange(5.0) + 0.1).zone is None
    flat = attribute_pnl(np.zeros(250), np.zeros(250))
    assert (flat.spearman, flat.ks, flat.zone) == (None, 0, None)
    assert attribute_pnl(np.arange(250.0), np.zeros(250)).zone == "red"
