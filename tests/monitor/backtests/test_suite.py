"""What every backtest in the table must do."""

from dataclasses import replace

import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from monitor.backtests.result import Finding
from monitor.backtests.suite import TESTS, Check, run_tests
from tests.support.backtests import drawn, sample_of, true_var_es, with_breaches

# A connection that an earlier test left open may be collected during one of these.
pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def rejected(results):
    return {name for name, result in results.items() if result.rejected}


def assert_sound(results):
    for result in results.values():
        assert result.verdict.endswith(".")
        if result.reason is None:
            assert 0 <= result.p_value <= 1
            assert np.isfinite([result.statistic, result.asymptotic_p or 0, *result.details.values()]).all()
        else:
            assert result.reason in result.verdict
            assert result.statistic is result.p_value is result.rejected is None


@pytest.mark.parametrize(("n", "level", "degrees"), [(250, 0.99, None), (500, 0.975, 5)])
def test_correct_forecasts_are_rejected_about_one_time_in_twenty(n, level, degrees):
    # One null serves all runs of a seed, so its error would not average out: vary the seed.
    runs = [
        run_tests(replace(drawn(n, level, degrees, seed=i + 1000, simulations=99), seed=i))
        for i in range(500)
    ]
    for name in TESTS:
        outcomes = [run[name].rejected for run in runs if run[name].reason is None]
        assert sum(outcomes) <= stats.binom.ppf(0.999, len(outcomes), 0.05), name
        if n == 500 and name != "mcneil_frey":  # discrete statistics and the bootstrap are cautious
            assert np.mean(outcomes) > 0.015, name


def test_too_low_a_volatility_is_caught():
    found = rejected(run_tests(drawn(1000, scale=1.5)))
    assert found >= {"binomial", "kupiec", "conditional_coverage", "haas", "dynamic_quantile"}
    assert found >= {"acerbi_szekely_z1", "acerbi_szekely_z2", "es_ratio", "mcneil_frey"}
    assert found >= {"conditional_calibration", "du_escanciano", "berkowitz"}


def test_a_very_bad_year_fails_every_test_of_the_count():
    found = rejected(run_tests(drawn(250, 0.99, scale=1.6)))
    assert found >= {
        "binomial",
        "kupiec",
        "haas",
        "acerbi_szekely_z2",
        "conditional_calibration",
        "berkowitz",
    }


def test_a_right_var_with_too_thin_a_tail_fails_only_the_es_tests():
    right = drawn(5000, degrees=3, seed=1)
    normal_var, normal_es = true_var_es(0.975)
    pit = stats.norm.cdf(right.realized / right.var * normal_var)
    found = rejected(run_tests(replace(right, es=right.var * normal_es / normal_var, pit=pit)))
    assert found >= {"acerbi_szekely_z1", "es_ratio", "mcneil_frey", "berkowitz"}
    assert not found & {"binomial", "kupiec"}


def test_clusters_with_the_right_count_are_caught():
    sample = with_breaches(1000, [100, 101, 103, 104, 106, 700, 701, 702, 705, 707])
    found = rejected(run_tests(replace(sample, pit=np.where(sample.breached, 0.005, 0.5))))
    assert found >= {"independence", "haas", "duration", "dynamic_quantile", "du_escanciano_conditional"}
    assert "kupiec" not in found


@pytest.mark.parametrize("unit", [1e-90, 1e9, 1e90])
def test_the_unit_does_not_matter(unit):
    plain = drawn(400, simulations=199)
    columns = {name: getattr(plain, name) * unit for name in ("realized", "var", "es", "volatility")}
    for one, other in zip(
        run_tests(plain).values(), run_tests(replace(plain, **columns)).values(), strict=True
    ):
        assert (other.statistic, other.p_value) == pytest.approx((one.statistic, one.p_value))


def test_results_repeat_for_a_seed_and_are_plain_json():
    first, again = run_tests(drawn(300)), run_tests(drawn(300))
    assert msgspec.json.encode(first) == msgspec.json.encode(again)
    assert run_tests(replace(drawn(300), seed=1))["haas"].p_value != first["haas"].p_value


def test_a_new_test_may_give_numpy_scalars(monkeypatch):
    half, count = np.float64(0.5), np.int64(3)
    found = Finding(
        n=count,
        statistic=half,
        p_value=half,
        asymptotic_p=half,
        method="exact",
        fault="",
        details={"x": count},
    )
    monkeypatch.setitem(TESTS, "new", Check(lambda _: found, "VaR", "New", "anything"))
    result = msgspec.to_builtins(run_tests(drawn(10), ["new"])["new"])
    assert (result["p_value"], result["rejected"], result["details"]) == (0.5, False, {"x": 3})


def test_a_test_that_cannot_be_computed_says_why():
    results = run_tests(with_breaches(250, []))
    assert results["first_failure"].verdict == "Not computed: the period has no breach."
    assert results["duration"].reason == "it needs at least 3 breaches, and the period has none"
    assert results["acerbi_szekely_z2"].reason == "there are no ES forecasts at this level"
    assert "forecast distribution" in results["berkowitz"].reason
    assert results["kupiec"].p_value == pytest.approx(0.0948, abs=1e-4)


def test_days_without_a_usable_es_are_left_out_of_the_es_tests_alone():
    sample = drawn(300)
    es = sample.es.copy()
    es[:10], es[10:20], es[20:30] = np.nan, 0.0, sample.var[20:30] / 2
    results = run_tests(replace(sample, es=es))
    assert (results["kupiec"].n, results["acerbi_szekely_z2"].n) == (300, 270)


@pytest.mark.parametrize("n", [0, 1, 2, 5, 30, 300])
@pytest.mark.parametrize("realized", [0.0, -2.0, -1e6])
@pytest.mark.parametrize(("var", "es"), [(0.0, 0.0), (1.0, 1.0), (1.0, 2.0), (-1.0, 0.5)])
def test_flat_samples(n, realized, var, es):
    pit = 0.0 if realized < -var else 0.5
    assert_sound(run_tests(sample_of(np.full(n, realized), var, 0.99, es, 0.0, pit, simulations=99)))


@settings(max_examples=100)
@given(
    st.lists(st.sampled_from([0.0, 0.3, -1.0, -1.5, -2.0, -1e4]), max_size=60),
    st.sampled_from([0.51, 0.9, 0.99, 0.9999]),
    st.sampled_from([1.0, 1.5, 100.0]),
)
def test_any_sample_gives_figures_or_a_reason(realized, level, es):
    pit = stats.norm.cdf(np.array(realized) * stats.norm.ppf(level))
    assert_sound(run_tests(sample_of(realized, 1.0, level, es, 1.0, pit, simulations=99)))
