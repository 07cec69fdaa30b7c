import itertools

import msgspec
import numpy as np
import pytest

from benchmarks.alarm import FEEDS, FRTB, SHAPES, false_alarms, forecasts, median_delays
from monitor.backtests.alarm import RECOVERY, AlarmState, threshold, watch
from schemas.alarm import AlarmSettings

SETTINGS = AlarmSettings()


def run(returns, state=None, feed=FRTB):
    var, es = forecasts(feed, SHAPES["normal"], len(returns))
    return watch(state or AlarmState(), np.asarray(returns, dtype=float), var, es, feed.var, SETTINGS)


@pytest.mark.parametrize("shape", ["normal", "t(5)"])
def test_false_alarms_stay_under_the_setting(shape):
    assert 0.02 < false_alarms(FRTB, SHAPES[shape], 3000) <= 0.05


@pytest.mark.parametrize("feed", FEEDS[1:], ids=str)
def test_the_setting_holds_for_other_feeds(feed):
    assert false_alarms(feed, SHAPES["t(5)"], 1000, AlarmSettings(false_alarm_rate=0.2)) <= 0.2


def test_the_setting_holds_when_forecasts_go_missing():
    rng = np.random.default_rng(1)
    var, es = forecasts(FRTB, SHAPES["normal"], 2520)
    var[rng.random(var.shape) < 0.3] = es[rng.random(es.shape) < 0.3] = np.nan
    runs = [watch(AlarmState(), rng.normal(size=2520), var, es, FRTB.var, SETTINGS) for _ in range(2000)]
    assert 0.01 < np.mean([bool(changes) for _, changes in runs]) <= 0.05


def test_it_is_a_quarter_quicker_than_the_red_zone():
    alarm, red_zone = median_delays(FRTB, SHAPES["normal"], 1000, 1.25)
    assert alarm <= 0.75 * red_zone


def test_one_day_follows_the_formula():
    state, _ = watch(AlarmState(), np.array([-2.5]), np.array([[2.0]]), np.array([[3.0]]), (0.975,), SETTINGS)
    assert state.evidence == pytest.approx(1 - 0.034 + 0.034 * (1 / 0.025 + 0.5 / 0.025) / 2)


def test_any_split_with_restarts_gives_the_same_bits():
    rng = np.random.default_rng(2)
    returns = rng.normal(size=3000) * np.repeat([1, 2, 0.8, 2, 1.1], 600)
    var, es = forecasts(FRTB, SHAPES["normal"], 3000)
    whole, expected = run(returns)
    assert [change.firing for change in expected][:3] == [True, False, True]
    for cuts in (range(3001), [0, *sorted(rng.integers(0, 3000, 40).tolist()), 3000]):
        state, found = AlarmState(), []
        for a, b in itertools.pairwise(cuts):
            state, changes = watch(state, returns[a:b], var[a:b], es[a:b], FRTB.var, SETTINGS)
            state = msgspec.json.decode(msgspec.json.encode(state), type=AlarmState)
            found += [msgspec.structs.replace(change, index=change.index + a) for change in changes]
        assert (state, found) == (whole, expected)


def test_it_takes_four_huge_losses():
    assert run([-1e300] * 3)[1] == []
    (change,) = run([-1e300] * 4)[1]
    assert (change.index, change.firing, change.threshold) == (3, True, threshold(SETTINGS))


@pytest.mark.parametrize("es", [2.0, 1.0, np.inf])
def test_an_es_that_is_not_beyond_var_is_ignored(es):
    def evidence(es):
        return watch(AlarmState(), np.array([-2.1]), np.array([[2.0]]), np.array([[es]]), (0.99,), SETTINGS)

    assert evidence(es) == evidence(np.nan)


def test_a_day_without_forecasts_changes_nothing():
    state, missing = AlarmState(evidence=30.0), np.full((5, 2), np.nan)
    assert watch(state, np.full(5, -9.0), missing, missing, FRTB.var, SETTINGS) == (state, [])


@pytest.mark.parametrize("bad_days", [4, 5000])
def test_recovery_does_not_depend_on_the_length_of_the_failure(bad_days):
    firing, _ = run([-10.0] * bad_days)
    state, (change,) = run(np.zeros(200), firing)
    assert change.index + 1 == np.ceil(np.log(RECOVERY) / -np.log(1 - 0.034))
    assert state == AlarmState()


def test_arrays_of_the_wrong_shape_are_refused():
    with pytest.raises(ValueError, match="a column for each level"):
        watch(AlarmState(), np.zeros(3), np.ones((3, 1)), np.ones((3, 1)), FRTB.var, SETTINGS)


@pytest.mark.parametrize("rate", [0, 5, -0.1, np.nan])
def test_an_impossible_rate_is_refused(rate):
    with pytest.raises(ValueError, match="as a decimal"):
        AlarmSettings(false_alarm_rate=rate)
