import itertools

import numpy as np
import pandas as pd
import pytest

from tailwatch import Monitor
from tests.support.desks import DATES, desk_day, desk_days, disregard, headline, open_desk, states

COUNT = ("exceptions", "all_exceptions", "zone", "multiplier")


def standing(monitor, kind, key="state"):
    alerts = monitor.alerts()
    return [each[key] for each in alerts[(alerts.kind == kind) & alerts.withdrawn_at.isna()].payload]


def test_disregarding_changes_the_count_everywhere_and_lasts(db):
    with open_desk(db, losses=[50, 100, 150, 200, 250]) as monitor:
        assert headline(monitor, *COUNT) == (5, 5, "yellow", 3.4)
        disregard(monitor, 200)
        assert headline(monitor, *COUNT, "frtb_multiplier", "to_next_zone") == (4, 5, "green", 3.0, 1.5, 1)
        desk = monitor.sql("SELECT exceptions_99, all_exceptions_99, exceptions_975, multiplier FROM desks")
        assert desk.values.tolist() == [[4, 5, 4, 1.5]]
        assert standing(monitor, "zone_change", "to") == ["yellow", "green"]
        tested = monitor.backtest(level=0.99, start=DATES[10], tests=["kupiec"]).iloc[0]
        assert tuple(tested[[*COUNT, "frtb.exceptions_99"]]) == (4, 5, "green", 3.0, 4)

        breach, change = (
            each
            for each in monitor.feed(desk_day(260, -150.0)).alerts
            if each.level == 0.99 and each.kind in ("breach", "zone_change")
        )
        assert "5 exceptions in the last 250 days" in breach.message
        assert "6 with the disregarded" in breach.message
        assert (change.payload["to"], change.payload["exceptions"]) == ("yellow", 5)
        monitor.feed(desk_day(20, 3.5))
        monitor._pipeline.rebuild("Rates")
        assert headline(monitor, *COUNT) == (5, 6, "yellow", 3.4)
        assert standing(monitor, "zone_change", "to")[-1] == "yellow"
        assert monitor.verify().problems == []

        monitor.feed(desk_days(range(261, 301)))
        assert headline(monitor, *COUNT, "oldest_exception", "oldest_leaves_in") == (
            (4, 5, "green", 3.0, DATES[100], 50)
        )
        assert standing(monitor, "zone_change", "to")[-1] == "green"
        monitor.reopen("Rates", DATES[200])
        assert headline(monitor, *COUNT) == (5, 5, "yellow", 3.4)
        assert standing(monitor, "zone_change", "to")[-1] == "yellow"
        assert monitor.verify().problems == []


@pytest.mark.parametrize(
    ("regime", "expected"),
    [
        (None, (4, "green", 3.0, 1.76)),
        ("basel", (4, "green", 3.0, 1.76)),
        ("frtb", (6, "yellow", 1.76, 1.76)),
        ("frtb-desk", (6, "yellow", None, None)),
        ("ucits", (4, "green", None, None)),
    ],
)
def test_the_regime_sets_the_count_and_the_multiplier(regime, expected):
    config = {
        "models": {},
        "series": {"Rates": {"calendar": "weekdays", **({"regime": regime} if regime else {})}},
    }
    with Monitor(config=config) as monitor:
        monitor.feed(desk_days([row for row in range(260) if row not in (90, 91)], [50, 100, 150, 200]))
        columns = ("exceptions", "zone", "multiplier", "frtb_multiplier")
        assert headline(monitor, *columns) == expected
        assert monitor.sql("SELECT multiplier FROM desks").multiplier.tolist() == (
            [] if regime == "ucits" else [expected[3]]
        )
        assert ["green", *standing(monitor, "zone_change", "to")][-1] == expected[1]
        start = DATES[10 if regime in ("frtb", "frtb-desk") else 8]
        tested = monitor.backtest(level=0.99, start=start, tests=["kupiec"]).iloc[0]
        assert tuple(tested[list(columns[:3])]) == expected[:3]
        assert monitor.verify().problems == []


def test_the_frtb_count_is_that_of_a_rolling_sum_however_the_days_come():
    rng = np.random.default_rng(4)
    table = pd.DataFrame(rng.normal(0, 48, (420, 2)), columns=["pnl", "hypothetical_pnl"])
    table[rng.random(table.shape) < 0.006] = np.nan
    table.iloc[[120, 300, 301]] = np.nan
    events = [desk_day(row, **figures) for row, figures in table.dropna(how="all").to_dict("index").items()]
    counts = (~(table >= -100)).rolling(250).sum().max(axis=1)
    changes = []
    for cuts in ([0, len(events)], [0, 260, *range(270, len(events), 30), len(events)]):
        with open_desk(days=0, regime="frtb", calendar="weekdays") as monitor:
            for first, end in itertools.pairwise(cuts):
                monitor.feed(events[first:end])
                last = DATES.index(events[end - 1]["date"])
                assert headline(monitor, "exceptions", "n") == (counts[last], 250)
                assert monitor.sql("SELECT exceptions_99 FROM desks").iloc[0, 0] == counts[last]
            changes.append(monitor.alerts().query("kind == 'zone_change'").message.tolist())
    assert changes[0] == changes[1] != []


def test_a_missing_day_is_a_case_that_can_be_disregarded_and_closes_when_it_comes():
    with open_desk(losses=range(100, 220, 10), regime="frtb-desk", calendar="weekdays") as monitor:
        monitor.feed(desk_day(261))
        assert states(monitor)[260] == "open"
        assert monitor.sql("SELECT verdict FROM desks").verdict[0] == "fails"
        disregard(monitor, 260)
        desk = monitor.sql("SELECT verdict, exceptions_99, all_exceptions_99, missing FROM desks")
        assert desk.values.tolist() == [["passes", 12, 13, 1]]
        assert "desk_limit" not in set(monitor.open_alerts().kind)
        monitor.reopen("Rates", DATES[260])
        assert "desk_limit" in set(monitor.open_alerts().kind)
        monitor.feed(desk_day(260))
        assert 260 not in states(monitor)
        assert "desk_limit" not in set(monitor.open_alerts().kind)


def test_the_settings_change_limits_and_multipliers_of_a_stored_series(tmp_path):
    regimes = {"frtb-desk": {"desk_limit_99": 4}, "basel": {"multipliers": [3.5, 3.5, 4.5]}}
    for regime, verdict, multiplier in (("frtb-desk", "fails", None), ("basel", "passes", 4.5)):
        open_desk(tmp_path / "t.db", range(50, 251, 50)).close()
        with open_desk(tmp_path / "t.db", days=0, config={"regimes": regimes}, regime=regime) as monitor:
            assert headline(monitor, "regime", "multiplier") == (regime, multiplier)
            assert monitor.sql("SELECT verdict FROM desks").verdict[0] == verdict
            assert ("desk_limit" in set(monitor.open_alerts().kind)) == (verdict == "fails")


def test_a_correction_moves_the_zones_of_the_model_that_led_before_the_reported_var():
    unreported = [{"series": "Rates", "date": DATES[row], "pnl": (-1.0) ** row} for row in range(100)]
    zones = []
    for is_adjusted in (False, True):
        with Monitor(":memory:", {"models": {"ewma": {"method": "ewma", "warmup": 5}}}) as monitor:
            monitor.feed(unreported + desk_days(range(100, 130), [120]))
            if is_adjusted:
                disregard(monitor, 120)
            monitor.feed(unreported[row] | {"pnl": -30.0} for row in (20, 35, 50, 65, 80))
            zones.append(standing(monitor, "zone_change", "to"))
    assert "yellow" in zones[0][:1]
    assert zones[1][:2] == zones[0][:2]


def test_a_funds_fifth_exception_calls_for_a_report(db):
    with open_desk(db, losses=[50, 100, 150, 200], regime="ucits") as monitor:
        assert headline(monitor, "report_due") == (0,)
        monitor.feed(desk_day(260, -150.0))
        assert (headline(monitor, "report_due"), standing(monitor, "report_due")) == ((1,), ["firing"])
        disregard(monitor, 260)
        assert (headline(monitor, "report_due"), standing(monitor, "report_due")) == (
            (0,),
            ["firing", "resolved"],
        )


def test_a_call_for_a_report_is_withdrawn_with_the_figures_that_it_rested_on():
    with open_desk(losses=[50, 100, 150, 200], regime="ucits") as monitor:
        monitor.undo(monitor.feed(desk_day(260, -150.0)).loads[0], "The wrong file.")
        assert standing(monitor, "report_due") == []
        monitor.feed([desk_day(260, -160.0), desk_day(261)])
        monitor.feed(desk_day(30, 2.0))
        assert standing(monitor, "report_due") == ["firing"]
        monitor.feed(desk_day(200))
        assert standing(monitor, "report_due") == []
        assert "report_due" not in set(monitor.open_alerts().kind)


def test_a_var_of_doubtful_unit_can_fail_but_not_pass():
    for losses, expected in (([], (None, None, None)), (range(100, 240, 10), ("red", 4.0, 0))):
        with open_desk(losses=losses) as monitor:
            with monitor._store.write() as connection:
                connection.exec_driver_sql("UPDATE series_states SET doubt = 'It may be in cents.'")
            passes = monitor.sql("SELECT passes FROM desks").passes[0]
            assert (*headline(monitor, "zone", "multiplier"), passes) == expected


@pytest.mark.parametrize("regime", ["basel", "frtb"])
def test_counts_cases_and_alerts_agree_after_any_run_of_days_corrections_and_decisions(regime):
    rng = np.random.default_rng(len(regime))
    losses, last = {50, 100, 150, 200}, 259
    with open_desk(losses=losses, regime=regime) as monitor:
        for _ in range(30):
            found, move = states(monitor), rng.integers(4)
            row = int(rng.choice(list(found) or [last]))
            if move == 0 and found.get(row) in ("open", "historical"):
                disregard(monitor, row)
            elif move == 1 and found.get(row) == "disregarded":
                monitor.reopen("Rates", DATES[row])
            elif move == 2:
                losses.discard(row)
                monitor.feed(desk_day(row, 0.5))
            else:
                losses.add(last := last + 1)
                monitor.feed(desk_day(last, -150.0))
            found = states(monitor)
            count = sum(found[row] != "disregarded" for row in losses)
            zone = "green" if count < 5 else "yellow" if count < 10 else "red"
            assert set(found) == losses
            assert headline(monitor, "exceptions", "all_exceptions", "zone") == (count, len(losses), zone)
            assert ["green", *standing(monitor, "zone_change", "to")][-1] == zone
        assert monitor.verify().problems == []
