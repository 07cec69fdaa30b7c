"""Funds against the limit of their regime."""

import datetime as dt
import itertools
import json
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from agents.pipeline.days import void_days
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.series_actions import drop
from schemas.batch_rows import take_rows
from schemas.batches import Parcel
from tailwatch import Monitor
from tailwatch.analysis.funds import fund_remark
from tailwatch.analysis.verification.funds import fund_problems
from tailwatch.settings_file import parse_settings
from tests.support.feeds import batch, date_of, fed, feed, frame, open_pipeline, returns, weekdays
from tests.support.holdings import DATES, PRICES, RETURNS, STANDING, monitor_of, on, priced

DAYS = weekdays(160)
ROOT = math.sqrt(20)
HISTORICAL = {"hs": {"method": "historical", "window": 100}}


def settings(models=HISTORICAL, horizons=(1,), levels=(0.99,), **fund):
    regimes = {"short": {"like": "18f-4", "history_days": 100}}
    tables = {"series": {"F": {"regime": "short", **fund}}, "regimes": regimes}
    return {"models": models, "horizons": list(horizons), "levels": list(levels), **tables}


def own(shares, level=0.99, key="var"):
    """A fund whose own VaR comes to these shares of net assets over 20 days."""
    values = np.resize([0.01, -0.012, 0.007], len(shares))
    return batch("F", DAYS[: len(shares)], values, **{key: {level: np.array(shares) / ROOT}})


def history(pipeline):
    return frame(pipeline, "SELECT * FROM fund_limits ORDER BY series, date")


def told(pipeline):
    rows = frame(pipeline, "SELECT * FROM alerts WHERE kind = 'limit' AND withdrawn_at IS NULL")
    dates = [date_of(day) for day in DAYS]
    payloads = [json.loads(each) for each in rows.payload]
    return sorted(
        (dates.index(date), each["condition"].removeprefix("limit:"), each["state"])
        for date, each in zip(rows.date, payloads, strict=True)
    )


def rolling_var(values):
    return -pd.Series(values).rolling(100).quantile(0.01).to_numpy() * ROOT


@pytest.mark.parametrize(
    ("kind", "scale", "more", "share"),
    [
        ("return", 1, {}, lambda var: var),
        ("log_return", 1, {}, lambda var: 1 - np.exp(-var)),
        ("pnl", 5e6, {"value": 5e6}, lambda var: var),
    ],
)
def test_the_absolute_var_of_each_close_is_that_of_pandas(kind, scale, more, share):
    pipeline = fed(batch("F", DAYS, scale * returns(160), kind), settings=settings(**more))
    rows, expected = history(pipeline), share(rolling_var(returns(160)))
    np.testing.assert_allclose(rows["var"], expected)
    np.testing.assert_allclose(rows.used, expected / 0.2)
    assert set(rows.state[:99]) == {"unknown"}
    assert (rows.state[99:] == "over").tolist() == (expected[99:] > 0.2).tolist()


def test_navs_need_only_the_regime():
    navs = 100 * np.cumprod(1 + returns(300) / 4)
    pipeline = fed(batch("F", weekdays(300), navs, "price"), settings={"series": {"F": {"regime": "ucits"}}})
    (row,) = frame(pipeline, "SELECT * FROM funds").to_dict("records")
    one_day = frame(pipeline, "SELECT next_var FROM status WHERE is_headline = 1").next_var[0]
    assert (row["state"], row["model"], row["var"]) == (
        "within",
        "recommended",
        pytest.approx(one_day * ROOT),
    )
    assert fund_remark(row).startswith("F is within its ucits limit: 20-day 99% VaR is ")
    assert history(pipeline).state[200] == "provisional"


def test_a_horizon_of_20_in_the_settings_gives_the_models_own_figure():
    models, values = {"g": {"method": "gaussian", "window": 100}}, returns(160) + 0.002
    rolling = pd.Series(values).rolling(100)
    expected = stats.norm.ppf(0.99) * rolling.std() * ROOT - 20 * rolling.mean()
    pipeline = open_pipeline(settings(models, horizons=(1, 20, 30)))
    for part in np.split(np.arange(160), [105, 106, 150]):
        feed(pipeline, batch("F", DAYS[part], values[part] * 1e6, "pnl"))
    pipeline = Pipeline(pipeline.store, parse_settings(settings(models, horizons=(1, 20, 30), value=1e6)))
    pipeline.catch_up()
    np.testing.assert_allclose(history(pipeline)["var"], expected)


def test_without_net_assets_nothing_passes():
    pipeline = fed(batch("F", DAYS, returns(160), "pnl"), settings=settings())
    assert set(history(pipeline).state) == {"unknown"}
    assert "set `value` in [series.F]" in history(pipeline).note[159]
    assert told(pipeline) == [(0, "unknown", "firing")]


def test_the_warning_the_limit_and_the_clock():
    shares = [0.1, 0.17, *[0.21] * 3, np.nan, 0.21, 0.21, 0.199, 0.201, 0.199, 0.17, 0.1]
    pipeline = fed(own(shares), settings=settings({}))
    assert history(pipeline).days_over.tolist() == [0, 0, 1, 2, 3, 4, 5, 6, 0, 1, 0, 0, 0]
    assert history(pipeline).state[:6].tolist() == ["within", "warning", "over", "over", "over", "unknown"]
    assert told(pipeline) == [
        (1, "warning", "firing"),
        (2, "fund", "firing"),
        (6, "escalated", "firing"),
        (8, "escalated", "resolved"),
        (11, "fund", "resolved"),
        (12, "warning", "resolved"),
    ]


def test_with_a_calendar_the_clock_counts_days_that_never_came():
    var = {0.99: np.full(2, 0.05)}
    pipeline = fed(
        batch("F", DAYS[[0, 6]], [0.01, -0.01], var=var), settings=settings({}, calendar="weekdays")
    )
    assert history(pipeline)[["days_over", "escalated"]].to_numpy().tolist() == [[1, 0], [7, 1]]


def test_a_var_at_95_percent_meets_the_limit_of_14_percent():
    rows = history(fed(own([0.141, 0.142], level=0.95), settings=settings({})))
    assert rows.state.tolist() == ["warning", "over"]  # 20% times 1.645 / 2.326 is 14.14%


def test_a_var_for_the_next_day_counts_at_once():
    assert history(fed(own([0.1, 0.1, 0.3], key="next_var"), settings=settings({}))).state[2] == "over"


def test_a_var_in_another_unit_and_monthly_values_do_not_pass():
    assert set(history(fed(own([1e-4] * 8), settings=settings({}))).state) == {"unknown"}
    monthly = batch("F", weekdays(200)[::21], returns(10), var={0.99: np.full(10, 0.03)})
    assert "no daily values" in history(fed(monthly, settings=settings({}))).note[9]


def test_the_first_day_of_a_wrong_unit_is_judged_again_once_it_shows():
    sent = own([0.1] * 30 + [1e-4] * 4)
    pipeline = fed(take_rows(sent, np.arange(30)), settings=settings({}))
    for row in range(30, 34):
        feed(pipeline, take_rows(sent, np.array([row])))
    assert history(pipeline).state.tolist() == ["within"] * 30 + ["unknown"] * 4


def test_a_funds_own_20_day_var_takes_the_place_of_the_rescaled_one():
    sent = own([0.1] * 7)
    sent.var_20d[0.99] = np.array([np.nan, 0.15, 0.25, np.nan, 0.0025, -0.21, 0.12])
    pipeline = open_pipeline(settings({}))
    for row in range(7):
        feed(pipeline, take_rows(sent, np.array([row])))
    rows = history(pipeline)
    np.testing.assert_allclose(rows["var"], [0.1, 0.15, 0.25, np.nan, np.nan, 0.21, 0.12])
    assert rows.days_over.tolist() == [0, 0, 1, 2, 3, 4, 0]
    assert rows.method[1] == "20-day VaR at 99%"
    assert "no 20-day VaR" in rows.note[3]
    assert "another unit" in rows.note[4]
    pd.testing.assert_frame_equal(rows, history(fed(sent, settings=settings({}))))


@pytest.mark.parametrize(
    ("var", "state"), [(0.1, "within"), (0.15, "over"), (1e-4, "unknown"), (12, "unknown")]
)
def test_a_20_day_var_at_95_percent_with_no_other_beside_it(var, state):
    events = [{"series": "F", "date": date, "return": -0.01, "var_20d": {"95": var}} for date in DATES[:3]]
    with Monitor(config=settings({})) as monitor:
        monitor.feed(events)
        assert monitor.sql("SELECT state FROM funds").state.tolist() == [state]


def test_a_portfolio_can_send_its_own_20_day_var():
    config = settings(value=1000) | {"portfolios": {"F": {"positions": {"A": 500}}}}
    dates = [date_of(day) for day in DAYS[:5]]
    with Monitor(config=config) as monitor:
        monitor.feed([{"series": "A", "date": date, "return": 0.01} for date in dates])
        monitor.feed([{"series": "F", "date": date, "pnl": 4.0, "var_20d": {"0.99": 230}} for date in dates])
        assert monitor.sql("SELECT state, var, days_over FROM funds").values.tolist() == [["over", 0.23, 5]]
        assert monitor.verify().problems == []


FUND, INDEX = returns(160, 1) * np.interp(np.arange(160), [100, 160], [1, 16]), returns(160, 2)


def relative(*batches):
    pipeline = open_pipeline(settings(reference="I"))
    for each in batches:
        feed(pipeline, each)
    return pipeline


def test_the_relative_var_is_the_same_in_any_order_of_arrival():
    kept = np.arange(160) != 140  # a holiday of the reference's
    days, index = DAYS[kept], INDEX[kept]
    whole = relative(batch("I", days, index), batch("F", DAYS, FUND))
    expected = rolling_var(FUND) / pd.Series(rolling_var(index), days).reindex(DAYS).ffill().to_numpy()
    np.testing.assert_allclose(history(whole).ratio, expected)
    assert {"within", "warning", "over"} <= set(history(whole).state)
    rng = np.random.default_rng(0)
    for _ in range(2):
        parts = {
            name: [batch(name, dates[a:b], values[a:b]) for a, b in itertools.pairwise([0, *cuts, 160])]
            for name, dates, values in (("F", DAYS, FUND), ("I", days, index))
            for cuts in [sorted(rng.choice(np.arange(90, 159), 7, replace=False))]
        }
        other = relative(*(parts[name].pop(0) for name in rng.permutation(["F", "I"] * 8)))
        pd.testing.assert_frame_equal(history(other), history(whole))
        assert told(other) == told(whole)


def test_a_fund_follows_what_becomes_of_its_reference():
    wrong = np.where(np.arange(160) == 120, -0.5, INDEX)
    pipeline = relative(batch("F", DAYS, FUND), batch("I", DAYS, wrong))
    void_days(pipeline, "I", [dt.date.fromisoformat(date_of(DAYS[120]))], "A bad tick.")
    clean = relative(batch("F", DAYS, FUND), batch("I", np.delete(DAYS, 120), np.delete(INDEX, 120)))
    pd.testing.assert_frame_equal(history(pipeline), history(clean))
    assert told(pipeline) == told(clean)
    drop(pipeline, "I", "The wrong index.")
    assert set(history(pipeline).state) == {"unknown"}
    assert told(pipeline) == [(103, "unknown", "firing")]


def test_a_funds_own_var_is_held_against_the_reference_of_the_same_close():
    rows = history(relative(own([0.1] * 160), batch("I", DAYS, INDEX)))
    np.testing.assert_allclose(rows.reference_var[1:], rolling_var(INDEX)[:-1])


def test_nothing_is_escalated_while_the_reference_may_yet_end_the_excess():
    pipeline = relative(batch("I", DAYS[:104], INDEX[:104]), own([0.01] * 100 + [0.9] * 5))
    assert history(pipeline)[["days_over", "escalated"]].iloc[-1].tolist() == [5, 0]
    feed(pipeline, batch("I", DAYS[104], INDEX[104]))
    assert (104, "escalated", "firing") in told(pipeline)


def test_a_rebuild_tells_nothing_again_and_a_regime_can_be_taken_off():
    pipeline = fed(own([0.1, 0.3, 0.3]), settings=settings({}))
    assert pipeline.rebuild("F").alerts == []
    assert len(told(pipeline)) == 2
    Pipeline(pipeline.store, parse_settings({**settings({}), "series": {}})).catch_up()
    assert (len(history(pipeline)), told(pipeline)) == (0, [])


def test_new_positions_move_a_portfolios_use_of_its_limit_at_once():
    tables = {"levels": [0.95], "series": {"fund": {"regime": "ucits", "value": 1e6}}}
    small, large = on(80, {"A": 1e5}), on(89, {"A": 5e6})
    monitor = monitor_of(priced(), [small], **tables)
    assert monitor.sql("SELECT state FROM funds").state.item() == "provisional"
    monitor.feed([large])
    worst = -RETURNS.A[-20:].quantile(0.05) * stats.norm.ppf(0.99) / stats.norm.ppf(0.95)
    assert monitor.sql("SELECT var FROM funds")["var"].item() == pytest.approx(5 * worst * ROOT)
    rows = monitor.sql("SELECT * FROM fund_limits ORDER BY date")
    assert (rows.date[0], rows.state.iloc[-1]) == (DATES[80], "over")
    other = monitor_of([large], [small], priced(PRICES[:81]), priced(PRICES[81:]), **tables)
    pd.testing.assert_frame_equal(other.sql("SELECT * FROM fund_limits ORDER BY date"), rows)
    assert sorted(other.sql(STANDING).id) == sorted(monitor.sql(STANDING).id)


def test_two_writers_at_once_leave_the_rows_of_one(db):
    whole = relative(batch("I", DAYS, INDEX), batch("F", DAYS, FUND))
    open_pipeline(settings(reference="I"), db).store.close()
    together = threading.Barrier(2, timeout=60)

    def write(name, values):
        pipeline = open_pipeline(None, db)
        with pipeline.store:
            for rows in np.split(np.arange(160), range(148, 160)):
                together.wait()
                pipeline.process(Parcel([batch(name, DAYS[rows], values[rows])]))
                together.wait()
                last = frame(pipeline, "SELECT ratio FROM funds").ratio[0]
                assert last == pytest.approx(expected[rows[-1]])

    expected = history(whole).ratio
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write, "FI", (FUND, INDEX)))


def test_a_row_that_was_edited_by_hand_is_named():
    pipeline = relative(batch("I", DAYS, INDEX), batch("F", DAYS, FUND))
    with pipeline.store.write() as connection:
        assert list(fund_problems(connection, ["F", "I"])) == []
        connection.exec_driver_sql("UPDATE fund_limit_rows SET state = 'within' WHERE state = 'over'")
        (problem,) = fund_problems(connection, ["F", "I"])
    assert problem.startswith("F: fund_limits does not follow")
