import numpy as np
import pytest
from scipy import stats

from monitor.backtests.traffic_light import ZONES, Thresholds, basel_multiplier, frtb_multiplier, thresholds


def test_basel_zones():
    light = thresholds(250, 0.99)
    assert [light.zone(count) for count in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert thresholds(500, 0.99) == Thresholds(9, 15)


@pytest.mark.parametrize("window", [60, 253, 1000, 100_000])
@pytest.mark.parametrize("level", [0.9, 0.975, 0.99])
def test_thresholds_are_binomial_quantiles(window, level):
    assert thresholds(window, level) == Thresholds(*stats.binom.ppf([0.95, 0.9999], window, 1 - level))


@pytest.mark.parametrize("window", [0, 1, 10])
def test_no_exception_is_green_in_any_window(window):
    assert thresholds(window, 0.99999).zone(0) == "green"


def test_multipliers():
    counts = [0, 4, 5, 6, 7, 8, 9, 10, 99]
    assert [basel_multiplier(x, 250, 0.99) for x in counts] == [3, 3, 3.4, 3.5, 3.65, 3.75, 3.85, 4, 4]
    assert [frtb_multiplier(x, 250, 0.99) for x in counts] == [1.5, 1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2, 2]
    assert basel_multiplier(5, 500, 0.99) is None
    assert frtb_multiplier(5, 250, 0.975) is None


@pytest.mark.parametrize("level", [0.99, 0.975, 0.9])
def test_provisional_zones_agree_with_scipy(level):
    full, counts = thresholds(250, level), np.arange(251)
    for n in range(2, 250):
        chance = stats.binom.sf(counts[: n + 1] - 1, n, 1 - level).round(12)
        early = np.select([chance < 0.00025, chance < 0.01], [2, 1], 0)
        expected = [ZONES[max(zone, ZONES.index(full.zone(x)))] for x, zone in enumerate(early)]
        assert [thresholds(250, level, n).zone(x) for x in range(n + 1)] == expected
