"""Corrections resume from saved states, and read only the days that those look back on."""

import random

import numpy as np
import pandas as pd
import pytest

from agents.pipeline import recomputing
from monitor.series.saved_states import counts_to_save, slot_of
from tailwatch import Monitor
from tests.support.feeds import QUICK, returns
from tests.support.holdings import held, priced, results
from tests.support.rows import assert_same

DATES = pd.bdate_range("2019-01-07", periods=420).strftime("%Y-%m-%d")
LOADED = 400
PRICES = pd.DataFrame(
    {name: 50 * np.cumprod(1 + returns(len(DATES), seed)) for seed, name in enumerate(["A", "B", "C", "FX"])},
    DATES,
)
PRICES.iloc[::7, 1] = PRICES.iloc[3::11, 3] = np.nan
SETTINGS = {
    **QUICK,
    "horizons": [1, 3],
    "series": {
        "B": {"currency": "USD"},
        "desk": {"calendar": "weekdays"},
        "fund": {"var_limit": 600, "regime": "ucits", "value": 2e4},
    },
    "portfolios": {"fixed": {"weights": {"A": 0.7, "B": 0.3}, "currency": "EUR", "fx": {"EURUSD": "FX"}}},
}
LOGS = ("hypothetical_breaches", "missing_days", "last_desks", "fund_limits")


def desk_day(date, rng):
    figures = {"pnl": rng.gauss(0, 1), "hypothetical_pnl": rng.gauss(0, 1), "var": {"0.99": 1.8}}
    return {"series": "desk", "date": date, **{k: v for k, v in figures.items() if rng.random() > 0.03}}


def holdings(date, rng):
    amounts = {name: rng.randint(50, 400) for name in rng.sample("AC", rng.choice([1, 2, 2]))}
    return held(pd.DataFrame([amounts], [date]), "quantities")[0]


def all_events(rng):
    desk = [desk_day(date, rng) for date in DATES if rng.random() > 0.02]
    book = [holdings(date, rng) for date in DATES[30::9]]
    return {(e.get("series", "fund"), e["date"]): e for e in priced(PRICES) + desk + book}


def everything(monitor):
    logs = {view: sorted(map(repr, monitor.sql(f"SELECT * FROM {view}").itertuples(False))) for view in LOGS}
    return results(monitor) | logs


@pytest.fixture
def runs(monkeypatch):
    """For each recomputation: the series, how many days it read, and how many of them it stepped."""
    found, run_history = [], recomputing.run_history

    def watched(name, plan, unit, history, last_price, composition, saved, told):
        read = len(composition.days if composition else history)
        found.append((name, read, len(history.since(saved.day + 1) if saved else history)))
        return run_history(name, plan, unit, history, last_price, composition, saved, told)

    monkeypatch.setattr(recomputing, "run_history", watched)
    return found


@pytest.mark.filterwarnings("ignore::tailwatch.RejectedWarning")
@pytest.mark.parametrize("seed", range(2))
def test_corrections_voids_and_new_days_end_as_a_clean_run(seed, runs, tmp_path):
    rng = random.Random(seed)
    events, db = all_events(rng), tmp_path / "risk.db"
    monitor = Monitor(db, SETTINGS)
    monitor.feed([event for (_, date), event in events.items() if date < DATES[LOADED]])
    for today in range(LOADED, len(DATES), 2):
        monitor.feed([event for (_, date), event in events.items() if date in DATES[today : today + 2]])
        name = rng.choice(["A", "B", "C", "FX", "desk", "desk", "fund"])
        date = DATES[today + 1 - rng.choice([0, 1, 1, 2, 5, 20, 90])]
        if name != "fund" and (name, date) in events and rng.random() < 0.3:
            monitor.void(name, [date], reason="wrong")
            events[name, date] = {"series": name, "date": date, "void": True}
        else:
            price = {
                "series": name,
                "date": date,
                "price": PRICES[:date].get(name, PRICES.A).ffill().iloc[-1] * 0.97,
            }
            events[name, date] = {"desk": desk_day(date, rng), "fund": holdings(date, rng)}.get(name, price)
            monitor.feed([events[name, date]])
        if rng.random() < 0.3:
            monitor = Monitor(db, SETTINGS)
    assert np.median([stepped for _, _, stepped in runs]) < 100
    clean = Monitor(":memory:", SETTINGS)
    clean.feed([event for event in events.values() if "void" not in event])
    assert_same(everything(monitor), everything(clean))


def test_yesterday_costs_a_few_days_and_a_window(runs):
    monitor = Monitor(":memory:", SETTINGS)
    monitor.feed(priced(PRICES))
    monitor.feed([{"series": "A", "date": DATES[-2], "price": PRICES.A.iloc[-2] * 0.98}])
    (_, read, stepped), (_, composed, of_portfolio) = runs
    assert stepped < 70
    assert of_portfolio < 10
    assert max(read, composed) < 330


def test_a_change_of_settings_or_a_rebuild_starts_from_the_first_day(runs, tmp_path):
    Monitor(tmp_path / "risk.db", QUICK).feed(priced(PRICES[["A"]]))
    monitor = Monitor(tmp_path / "risk.db", {**QUICK, "primary": "ewma"})
    for price in (50, 51):
        monitor.feed([{"series": "A", "date": DATES[-2], "price": price}])
    monitor._pipeline.rebuild("A")
    assert [stepped == len(DATES) for _, _, stepped in runs] == [True, False, True]


CRASHES = [
    {"series": "A", "date": date, "return": -0.03 + row * 1e-5 if row % 14 == 0 else value / 10}
    for row, (date, value) in enumerate(zip(DATES, returns(len(DATES)).clip(-0.05, 0.05), strict=True))
]
HISTORICAL = {"hs": {"method": "historical", "window": 100}}
BOTH = {"models": HISTORICAL | {"ewma": {"method": "ewma"}}}
SOUND = BOTH | {"primary": "hs", "series": {"A": {"var_limit": 0.1}}}
VERDICTS = {"zone_change", "model_failure", "limit"}


@pytest.mark.parametrize("void", [False, True])
@pytest.mark.parametrize(
    ("before", "after", "firing"),
    [
        (SOUND, SOUND | {"series": {"A": {"var_limit": 0.01}}}, {"limit"}),
        (SOUND | {"series": {"A": {"var_limit": 0.01}}}, SOUND, set()),
        (SOUND, SOUND | {"primary": "ewma"}, {"zone_change", "model_failure"}),
        (SOUND | {"primary": "ewma"}, SOUND, set()),
        (SOUND | {"models": HISTORICAL}, SOUND | {"primary": "ewma"}, {"zone_change", "model_failure"}),
    ],
    ids=["limit cut", "limit raised", "worse primary", "better primary", "new primary"],
)
def test_a_correction_after_a_change_of_settings_leaves_the_alerts_true(
    before, after, firing, void, tmp_path
):
    Monitor(tmp_path / "risk.db", before).feed(CRASHES[:LOADED])
    monitor = Monitor(tmp_path / "risk.db", after)
    monitor.feed(CRASHES[LOADED])
    assert monitor.verify().problems == []
    if void:
        monitor.void("A", DATES[LOADED], "wrong")
        monitor.feed(CRASHES[LOADED + 1])
    else:
        monitor.feed(CRASHES[LOADED - 2] | {"return": 0.001})
    assert set(monitor.open_alerts().kind) & VERDICTS == firing


@pytest.mark.parametrize("at_once", [1, 7, 5000])
def test_the_states_that_are_kept_are_few_and_never_far_before_a_day(at_once):
    kept = {}
    for seen in range(0, 5000, at_once):
        counts = counts_to_save(seen, total := seen + at_once, 4)
        assert len(set(map(slot_of, counts))) == len(counts)
        kept |= {slot_of(count): count for count in counts}
    assert len(kept) <= 18
    for day in range(1, total + 1):
        resumed = max((count for count in kept.values() if count < day), default=0)
        assert total - resumed <= 8 * (total - day + 1)
