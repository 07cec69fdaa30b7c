import numpy as np
import pytest
from scipy import stats

from monitor.backtests.overlapping import overlapping_thresholds, overlapping_zone
from monitor.backtests.traffic_light import Thresholds, thresholds

# The last green and the last amber count at ten days and 99%, as the Open Source Risk Engine
# tabulates them from 1e8 paths (QuantExt, stoplightbounds.cpp).
ORE = {
    1: (0, 0),
    5: (0, 4),
    10: (0, 8),
    20: (0, 11),
    30: (1, 12),
    40: (2, 14),
    50: (2, 14),
    100: (4, 18),
    200: (7, 22),
    250: (8, 24),
    300: (9, 26),
    500: (13, 32),
    1000: (21, 44),
    6190: (89, 133),
}


@pytest.mark.parametrize("n", ORE)
def test_the_limits_are_those_that_ore_publishes(n):
    green, amber = ORE[n]
    light = overlapping_thresholds(n, 0.99, 10)
    assert light.yellow == green + 1
    assert abs(light.red - (amber + 1)) <= 1


@pytest.mark.parametrize(("exceptions", "zone"), [(8, "green"), (9, "yellow"), (24, "yellow"), (25, "red")])
def test_a_year_of_ten_day_periods_has_ores_zones(exceptions, zone):
    found = overlapping_zone(np.arange(250) < exceptions, 0.99, 10)
    assert (found.zone, found.exceptions, found.expected_exceptions) == (zone, exceptions, 2.5)


def test_without_overlap_the_simulation_gives_the_binomial_limits():
    assert overlapping_thresholds(250, 0.99, 1) == Thresholds(5, 10)
    assert overlapping_thresholds(500, 0.99, 1) == thresholds(500, 0.99)


def test_another_level_and_horizon_agree_with_whole_simulated_histories():
    days = np.random.default_rng(1).standard_normal((20_000, 127))
    sums = np.lib.stride_tricks.sliding_window_view(days, 5, axis=1).sum(axis=2)
    counts = (sums < stats.norm.ppf(0.025) * 5**0.5).sum(axis=1)
    yellow = overlapping_thresholds(123, 0.975, 5).yellow
    assert np.mean(counts < yellow) < 0.95 <= np.mean(counts <= yellow)


def test_there_is_no_zone_where_nothing_overlaps():
    assert overlapping_zone(np.ones(250, dtype=bool), 0.99, 1) is None
    assert overlapping_zone(np.ones(0, dtype=bool), 0.99, 10) is None
