"""Each alert rule, on a series made to set it off."""

import numpy as np
import pytest
from scipy import stats

from monitor.series.inputs import Inputs
from monitor.series.plan import Plans
from monitor.step import SeriesMonitor
from tailwatch.settings_file import parse_settings
from tests.support.feeds import QUICK, batch, date_of, feed, frame, of_kind, open_pipeline, returns, weekdays

ONLY_REPORTED = {"models": {}}


def report(losses, count=300, levels=None, settings=ONLY_REPORTED, **more):
    """A desk whose P&L is small but for the given losses, by row."""
    pnl = np.tile([1.0, -1.0, 2.0], count)[:count]
    pnl[list(losses)] = [-loss for loss in losses.values()]
    var = {level: np.full(count, figure) for level, figure in (levels or {0.99: 100.0}).items()}
    pipeline = open_pipeline(settings)
    return pipeline, feed(pipeline, batch("desk", weekdays(count), pnl, "pnl", var=var, **more))


def turns(outcome, kind, count=600):
    rows = {date_of(day): row for row, day in enumerate(weekdays(count))}
    return [(rows[str(alert.date)], alert.payload["state"]) for alert in of_kind(outcome, kind)]


def test_one_breach_alert_a_day_at_the_highest_level_breached():
    _, outcome = report({0: 1500.0, 5: 80.0}, levels={0.99: 100.0, 0.975: 70.0})
    assert [(a.level, a.severity) for a in of_kind(outcome, "breach")] == [(0.99, "medium"), (0.975, "low")]
    assert outcome.breaches == 3
    assert of_kind(outcome, "breach")[0].message == (
        "desk lost 1,500 on 2015-01-05 against a 99% VaR of 100.00 (reported): "
        "1 exception in the last 1 day, green zone."
    )


def test_a_model_raises_the_breach_on_a_day_without_reported_var():
    values, var = np.tile([0.01, -0.01], 20), np.full(40, 0.5)
    values[[30, 35]], var[35] = (-0.2, -0.3), np.nan
    outcome = feed(open_pipeline(), batch("A", weekdays(40), values, var={0.99: var}))
    assert [(str(a.date), a.model) for a in of_kind(outcome, "breach")] == [(date_of(weekdays(40)[35]), "hs")]


@pytest.mark.parametrize(
    ("exceptions", "zone", "basel", "frtb"),
    [
        (0, "green", 3, 1.5),
        (4, "green", 3, 1.5),
        (5, "yellow", 3.4, 1.7),
        (9, "yellow", 3.85, 1.92),
        (14, "red", 4, 2),
    ],
)
def test_the_basel_zones_and_multipliers(exceptions, zone, basel, frtb):
    pipeline, _ = report(dict.fromkeys(range(60, 60 + 3 * exceptions, 3), 101.0))
    status = frame(pipeline, "SELECT zone, multiplier, frtb_multiplier FROM status")
    assert status.to_numpy().tolist() == [[zone, basel, frtb]]


def test_coverage_stops_only_well_after_it_would_start():
    # At n = 250 the exact p is 0.014 for 7 exceptions, 0.12 for 6, 0.19 for 5, and 0.095 for none.
    rows = [150, 200, 240, 260, 280, 300, 320]
    _, outcome = report(dict.fromkeys(rows, 101.0), count=600)
    assert turns(outcome, "coverage") == [(320, "firing"), (450, "resolved")]
    assert turns(outcome, "zone_change") == [(280, "firing"), (490, "resolved")]
    assert of_kind(outcome, "coverage")[0].payload["p_value"] == pytest.approx(stats.binom.sf(6, 250, 0.01))


def test_too_few_exceptions_are_told_once_the_exact_test_rejects():
    _, outcome = report({}, levels={0.95: 100.0})
    (alert,) = of_kind(outcome, "coverage")
    assert "too few" in alert.message
    assert 0.95 ** alert.payload["n"] <= alert.payload["p_value"] < 0.05


@pytest.mark.parametrize("apart", [17, 20, 25, 30])
def test_many_exceptions_that_lie_apart_are_no_cluster(apart):
    assert turns(report(dict.fromkeys(range(10, 600, apart), 101.0), count=600)[1], "clustering") == []


def test_clustering_starts_with_a_pair_and_ends_when_it_leaves():
    _, outcome = report({100: 101.0, 101: 101.0}, count=400)
    assert turns(outcome, "clustering") == [(101, "firing"), (350, "resolved")]


def test_the_desk_fails_on_its_thirteenth_exception_counting_missing_days():
    pipeline, outcome = report({**dict.fromkeys(range(10, 120, 10), 101.0), 125: np.nan, 130: 101.0})
    assert turns(outcome, "desk_limit") == [(130, "firing"), (260, "resolved")]
    assert [a.payload["cause"] for a in of_kind(outcome, "data_quality")] == ["missing"]
    assert frame(pipeline, "SELECT n, missing, exceptions_99, passes FROM desks").to_numpy().tolist() == [
        [250, 1, 9, None]
    ]
    assert len(frame(pipeline, "SELECT * FROM observations")) == 299


def test_actual_and_hypothetical_exceptions_are_counted_apart():
    hypothetical = np.zeros(300)
    hypothetical[200:213] = -101
    pipeline, outcome = report(dict.fromkeys(range(100, 110), 101.0), hypothetical_pnl=hypothetical)
    assert turns(outcome, "desk_limit") == [(212, "firing")]
    counts = frame(pipeline, "SELECT actual_99, hypothetical_99, exceptions_99 FROM desks")
    assert counts.to_numpy().tolist() == [[10, 13, 13]]


def test_the_frtb_multiplier_counts_missing_days_too():
    pipeline, _ = report(dict.fromkeys(range(100, 106), np.nan))
    assert frame(pipeline, "SELECT multiplier, frtb_multiplier FROM status").to_numpy().tolist() == [
        [3, 1.76]
    ]


def test_model_failure_fires_and_resolves():
    pipeline, outcome = report(dict.fromkeys(range(20, 80, 4), 150.0), count=600)
    (fired, firing), (recovered, resolved) = turns(outcome, "model_failure")
    assert (firing, resolved) == ("firing", "resolved")
    assert 20 < fired < 80 < recovered
    assert frame(pipeline, "SELECT model_failure FROM status").model_failure[0] == 0


def test_negative_var_is_understood_and_the_user_told_once():
    pipeline, outcome = report({3: 150.0}, count=10, levels={0.99: -100.0})
    later = feed(pipeline, batch("desk", weekdays(11)[-1], 1, "pnl", var={0.99: np.array([-100.0])}))
    assert [a.payload["cause"] for a in of_kind(outcome, "data_quality") + later.alerts] == ["negative_var"]
    assert frame(pipeline, "SELECT loss, var FROM breaches").to_numpy().tolist() == [[150, 100]]


def test_a_limit_in_money_fires_on_the_day_the_next_forecast_passes_it():
    values = np.tile([0.01, -0.01], 40)
    values[40:42] = -0.08
    pipeline = open_pipeline({**QUICK, "series": {"A": {"value": 2e6, "var_limit": 100_000}}})
    outcome = feed(pipeline, batch("A", weekdays(80), values))
    assert turns(outcome, "limit") == [(41, "firing"), (60, "resolved")]
    assert of_kind(outcome, "limit")[0].payload["figure"] == pytest.approx(160_000)
    money = frame(pipeline, "SELECT next_var_money FROM status WHERE is_headline = 1").next_var_money[0]
    assert money == pytest.approx(20_000)


def test_scale_sanity_finds_var_in_the_wrong_size_and_spares_a_right_one():
    values = np.random.default_rng(1).normal(0, 0.01, 600)
    for var, expected in ((0.1, [(474, "firing")]), (0.0233, [])):
        outcome = feed(
            open_pipeline(ONLY_REPORTED), batch("A", weekdays(600), values, var={0.99: np.full(600, var)})
        )
        assert turns(outcome, "scale_sanity") == expected


def test_failed_fits_are_all_recorded_and_announced_once():
    values = np.concatenate([np.zeros(160), returns(240)])
    pipeline = open_pipeline({"models": {"g": {"method": "garch", "window": 100, "refit_every": 20}}})
    outcome = feed(pipeline, batch("A", weekdays(400), values))
    assert turns(outcome, "fit_failed")[0] == (99, "firing")
    assert [state for _, state in turns(outcome, "fit_failed")] == ["firing", "resolved"]
    fits = frame(pipeline, "SELECT * FROM fits ORDER BY date")
    assert (len(fits), list(fits.accepted[:4]), fits.accepted.iloc[-1]) == (16, [0] * 4, 1)
    assert fits.reason[:4].str.len().min() > 10


def test_a_figure_that_hovers_at_its_limit_is_one_alert():
    var = np.concatenate([np.full(5, 80.0), np.tile([101.0, 99, 98], 20), np.full(20, 99.0)])
    pipeline = open_pipeline({**ONLY_REPORTED, "series": {"A": {"var_limit": 100}}})
    outcome = feed(pipeline, batch("A", weekdays(85), 3000 * returns(85), "pnl", var={0.99: var}))
    assert turns(outcome, "limit") == [(5, "firing"), (72, "resolved")]


def test_a_challengers_failed_fits_are_of_low_severity():
    garch = {"method": "garch", "window": 100, "refit_every": 20}
    pipeline = open_pipeline({"primary": "one", "models": {"one": garch, "two": garch}})
    outcome = feed(pipeline, batch("A", weekdays(120), np.zeros(120)))
    assert {a.model: a.severity for a in of_kind(outcome, "fit_failed")} == {"one": "medium", "two": "low"}


@pytest.mark.parametrize(("primary", "severity"), [("quick", "high"), ("slow", "low")])
def test_the_failure_of_a_stand_in_is_of_low_severity(primary, severity):
    models = {"quick": {"method": "gaussian", "window": 20}, "slow": {"method": "historical", "window": 200}}
    values = returns(220) / 10
    values[::22] = -0.1
    outcome = feed(open_pipeline({"primary": primary, "models": models}), batch("A", weekdays(220), values))
    assert {a.severity for a in of_kind(outcome, "model_failure")} == {severity}


def test_the_var_of_a_peg_is_flagged_once_until_it_floats():
    values = returns(400) * np.repeat([0.002, 1], 200)
    outcome = feed(open_pipeline(), batch("A", weekdays(400), values))
    told = [(a.severity, a.payload["state"]) for a in outcome.alerts if a.condition == "tiny_var"]
    assert told == [("medium", "firing"), ("medium", "resolved")]


def test_what_the_first_release_left_firing_resolves_as_it_was_routed():
    values = np.random.default_rng(1).normal(0, 0.01, 400).clip(-0.012, 0.012)
    plan = Plans(parse_settings({"models": {"g": {"method": "gaussian", "window": 50}}}))["A"]
    monitor = SeriesMonitor("A", plan, "return")
    monitor.step(Inputs(weekdays(399), values[:399]))
    monitor.memory.firing = ["coverage", "scale_sanity:g"]  # no exceptions fail the chi-square test
    alerts = monitor.step(Inputs(weekdays(500)[399:], values[:101])).alerts
    assert [(a.condition, a.severity, a.payload["state"]) for a in alerts if a.condition] == [
        ("coverage", "low", "resolved"),
        ("scale_sanity:g", "medium", "resolved"),
    ]


@pytest.mark.parametrize(
    ("rows", "factor", "command"),
    [
        (slice(50, None), 0.5, "tailwatch split 'A B' 2015-03-16 2-for-1 --reason"),
        (slice(50, 51), 1.2, "tailwatch void 'A B' 2015-03-16 --reason"),
    ],
)
def test_a_split_or_a_bad_tick_says_how_to_put_it_right(rows, factor, command):
    prices = 100 * np.cumprod(1 + returns(60) / 2)
    prices[rows] *= factor
    (alert,) = of_kind(feed(open_pipeline(), batch("A B", weekdays(60), prices, "price")), "data_quality")
    assert command in alert.message
