"""The step's forecasts and backtests, against pandas, scipy and published values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.support.data import sp500_returns
from tests.support.feeds import (
    QUICK,
    batch,
    date_of,
    fed,
    feed,
    frame,
    of_kind,
    open_pipeline,
    returns,
    weekdays,
)
from tests.support.rows import assert_same, snapshot

CLASSIC = {"primary": "hs", "models": {"hs": {"method": "historical"}, "ewma": {"method": "ewma"}}}


@pytest.fixture(scope="module")
def spx():
    history = sp500_returns()
    return fed(batch("SPX", history.index.to_numpy().astype("datetime64[D]"), history), settings=CLASSIC)


def track(pipeline, model, level, horizon=1):
    where = f"model = '{model}' AND level = {level} AND horizon = {horizon}"
    return frame(pipeline, f"SELECT * FROM forecasts WHERE {where} ORDER BY date").set_index("date")


def g_statistic(observed, expected):
    observed, expected = np.ravel(observed), np.ravel(expected)
    return stats.power_divergence(observed[expected > 0], expected[expected > 0], lambda_=0).statistic


def test_the_published_sp500_figures(spx):
    hs = track(spx, "hs", 0.99)
    assert (len(hs), hs.breach.sum(), hs.breach.rolling(250).sum().max()) == (4780, 81, 15)
    assert hs.at["2008-10-15", "var"] == pytest.approx(0.0523703, abs=5e-8)
    assert track(spx, "ewma", 0.99).at["2008-10-15", "var"] == pytest.approx(0.1020664, abs=5e-8)
    first_red = (
        "SELECT MIN(date) AS date FROM alerts WHERE kind = 'zone_change' AND message LIKE '%to the red%'"
    )
    assert frame(spx, first_red).date[0] == "2007-11-07"


@pytest.mark.parametrize("level", [0.99, 0.975])
def test_every_daily_forecast_and_breach_agrees_with_pandas(spx, level):
    history = sp500_returns()
    var = -history.rolling(250).quantile(1 - level).shift().dropna()
    np.testing.assert_allclose(track(spx, "hs", level)["var"], var, rtol=1e-10)
    logged = frame(spx, f"SELECT * FROM breaches WHERE model = 'hs' AND level = {level} ORDER BY date")
    breached = var[history[var.index] < -var]
    assert list(logged.date) == list(breached.index.strftime("%Y-%m-%d"))
    np.testing.assert_allclose(logged.excess, -history[breached.index] - breached, atol=1e-14)

    squares = pd.concat([pd.Series([(history[:30] ** 2).mean()]), history[30:] ** 2])
    sigma = np.sqrt(squares.ewm(alpha=0.06, adjust=False).mean())[:-1]
    ewma = track(spx, "ewma", level)
    np.testing.assert_allclose(ewma["var"], sigma * stats.norm.ppf(level), rtol=1e-10)
    np.testing.assert_allclose(
        ewma.es, sigma * stats.norm.pdf(stats.norm.ppf(level)) / (1 - level), rtol=1e-10
    )
    np.testing.assert_allclose(ewma.pit, stats.norm.cdf(ewma.realized / ewma.volatility), atol=1e-12)


def test_zone_alerts_follow_the_rolling_count(spx):
    count = track(spx, "hs", 0.99).breach.rolling(250, min_periods=1).sum()
    zones = pd.cut(count, [-1, 4, 9, 250], labels=["green", "yellow", "red"]).astype(str)
    chance = stats.binom.sf(count[:249] - 1, np.arange(1, 250), 0.01).round(12)
    zones.iloc[:249] = np.select(
        [chance < 0.00025, (chance < 0.01) & (zones[:249] == "green")], ["red", "yellow"], zones[:249]
    )
    changes = zones[zones != zones.shift(fill_value="green")]
    raised = frame(
        spx, "SELECT date, message FROM alerts WHERE kind = 'zone_change' AND model = 'hs' ORDER BY seq"
    )
    raised = raised[raised.date > count.index[0]]
    assert list(raised.date) == list(changes.index)
    assert all(
        f"to the {zone} zone" in message for zone, message in zip(changes, raised.message, strict=True)
    )


def test_the_status_after_each_event_agrees_with_scipy():
    days, values, pipeline = weekdays(160), returns(160, seed=3), open_pipeline()
    values[100:103] = -0.1, -0.2, -0.3
    hits = []
    for day, value in zip(days, values, strict=True):
        before = frame(
            pipeline, "SELECT next_var FROM status WHERE model = 'hs' AND level = 0.9"
        ).next_var.dropna()
        feed(pipeline, batch("A", day, value))
        hits += [int(value < -var) for var in before]
        status = frame(pipeline, "SELECT * FROM status WHERE model = 'hs' AND level = 0.9").iloc[0]
        window = np.array(hits[-40:], int)
        n, x = len(window), window.sum()
        assert (status.n, status.exceptions) == (n, x)
        if n < 2:
            continue
        table = np.bincount(2 * window[:-1] + window[1:], minlength=4).reshape(2, 2)
        kupiec = g_statistic([x, n - x], [0.1 * n, 0.9 * n])
        independence = g_statistic(table, np.outer(table.sum(1), table.sum(0)) / table.sum())
        assert [status.kupiec_lr, status.ind_lr] == pytest.approx([kupiec, independence], abs=1e-9)
        assert status.cc_p == pytest.approx(stats.chi2.sf(kupiec + independence, 2))
        yellow, red = stats.binom.ppf([0.95, 0.9999], 40, 0.1)
        if n < 40:
            chance = stats.binom.sf(np.arange(-1, n), n, 0.1).round(12)
            yellow = min([yellow, *np.flatnonzero(chance < 0.01)])
            red = min([red, *np.flatnonzero(chance < 0.00025)])
        assert status.zone == ("green" if x < yellow else "yellow" if x < red else "red")
        assert status.to_next_zone == (yellow - x if x < yellow else red - x if x < red else None)
        assert status.oldest_leaves_in == (window.argmax() + 1 + 40 - n if x else None)


def test_a_loss_equal_to_var_is_no_breach():
    var = {0.99: np.array([0.02, 0.02])}
    pipeline = fed(batch("A", weekdays(2), [-0.02, np.nextafter(-0.02, -1)], var=var))
    assert list(track(pipeline, "reported", 0.99).breach) == [0, 1]
    assert len(frame(pipeline, "SELECT * FROM breaches")) == 1


@pytest.mark.parametrize("kind", ["return", "log_return", "pnl"])
def test_ten_day_periods(kind):
    days, values = weekdays(300), pd.Series(returns(300))
    pipeline = fed(batch("A", days, values, kind), settings={**QUICK, "horizons": [1, 10]})
    daily, long = track(pipeline, "hs", 0.9), track(pipeline, "hs", 0.9, horizon=10)
    realized = (1 + values).rolling(10).apply(np.prod) - 1 if kind == "return" else values.rolling(10).sum()
    assert long.index[0] == date_of(days[29])
    np.testing.assert_allclose(long.realized, realized[29:], atol=1e-14)
    mean = values.rolling(20).mean()[19:-10].to_numpy()
    np.testing.assert_allclose(long["var"], (daily["var"][:-9] + mean) * np.sqrt(10) - 10 * mean, rtol=1e-9)
    tested = long[long.tested == 1]
    assert list(tested.index) == [date_of(day) for day in days[29::10]]
    status = frame(pipeline, "SELECT * FROM status WHERE model = 'hs' AND level = 0.9 AND horizon = 10").iloc[
        0
    ]
    assert (status.n, status.exceptions, status.multiplier) == (len(tested), tested.breach.sum(), None)


def test_a_ready_model_stands_in_for_the_primary():
    days, values, pipeline = weekdays(30), np.tile([0.01, -0.01], 15), open_pipeline()
    values[[10, 25]] = -0.2, -0.5
    query = "SELECT DISTINCT model, standing_in_for FROM status WHERE is_primary = 1"
    assert [a.model for a in of_kind(feed(pipeline, batch("A", days[:15], values[:15])), "breach")] == [
        "ewma"
    ]
    assert frame(pipeline, query).to_numpy().tolist() == [["ewma", "hs"]]
    assert [a.model for a in of_kind(feed(pipeline, batch("A", days[15:], values[15:])), "breach")] == ["hs"]
    assert frame(pipeline, query).to_numpy().tolist() == [["hs", None]]


def desk(rows):
    """A series in which every optional column starts on another day, and some figures are missing."""
    days, pnl = weekdays(330), 1e6 * returns(330, seed=5)
    var_99, var_975, hypothetical = np.full(330, 3e4), np.full(330, 1e4), pnl * 1.1
    var_975[:50], var_99[:90], hypothetical[:120], pnl[[140, 141]], var_99[200] = (np.nan,) * 5
    var = {0.99: var_99[rows], 0.975: var_975[rows]}
    more = {"hypothetical_pnl": hypothetical[rows], "risk_theoretical_pnl": hypothetical[rows] * 0.9}
    return batch("desk", days[rows], pnl[rows], "pnl", var=var, es={0.975: var_975[rows] * 1.4}, **more)


def market(rows):
    prices = 100 * np.cumprod(1 + returns(330, seed=6))
    return [batch("A", weekdays(330)[rows], prices[rows], "price"), desk(rows)]


EVERYTHING = {
    **QUICK,
    "horizons": [1, 5],
    "models": {
        **QUICK["models"],
        "garch": {"method": "garch", "tail": "t", "window": 260, "refit_every": 30},
    },
    "series": {"A": {"value": 1e6, "var_limit": 30_000}, "desk": {"es_limit": 12_000}},
}


@pytest.fixture(scope="module")
def unbroken():
    return snapshot(fed(*market(slice(None)), settings=EVERYTHING).store)


def test_one_by_one_equals_one_batch(unbroken):
    pipeline = open_pipeline(EVERYTHING)
    for row in range(330):
        feed(pipeline, *market(slice(row, row + 1)))
    assert_same(snapshot(pipeline.store), unbroken)
    kinds = {row[3] for row in unbroken["alerts"]}
    assert kinds >= {
        "breach",
        "zone_change",
        "coverage",
        "limit",
        "desk_limit",
        "model_failure",
        "data_quality",
    }


@settings(max_examples=12)
@given(st.dictionaries(st.integers(1, 329), st.booleans(), min_size=3, max_size=25))
def test_any_batches_and_restarts_equal_one_batch(unbroken, cuts):
    pipeline, first = open_pipeline(EVERYTHING), 0
    for end, restart in sorted({**cuts, 330: False}.items()):
        feed(pipeline, *market(slice(first, end)))
        if restart:
            pipeline.forget()
        first = end
    assert_same(snapshot(pipeline.store), unbroken)


def test_state_grows_with_neither_window_nor_history():
    def size(window, days):
        models = {"hs": {"method": "historical", "window": window}}
        pipeline = fed(
            batch("A", weekdays(days), returns(days)), settings={"models": models, "backtest_window": window}
        )
        return frame(pipeline, "SELECT LENGTH(state) AS size FROM series_states")["size"][0]

    assert size(1000, 2800) == pytest.approx(size(100, 300), abs=80)  # but for what is firing
