"""A portfolio's models forecast what will be held, whatever was held before."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailwatch
from monitor.backtests.likelihood_ratios import chi2_p2, independence_lr, kupiec_lr
from tests.support.books import batches, events, market, repriced, trading, with_changes
from tests.support.data import shared_file, sp500_returns
from tests.support.feeds import QUICK, fed, feed, frame, of_kind, open_pipeline
from tests.support.rows import RESULTS, assert_same, assert_verified, snapshot

EVERY_KIND = {
    "levels": [0.95, 0.9],
    "horizons": [1, 3],
    "backtest_window": 40,
    "models": QUICK["models"]
    | {
        "best": {"method": "recommended", "window": 100, "refit_every": 9},
        "peaks": {"method": "ewma", "tail": "t", "window": 40, "refit_every": 7},
        "paths": {"method": "monte-carlo", "window": 30, "paths": 400},
    },
}
JOINT = {"cov": {"method": "covariance", "warmup": 10}, "dcc": {"method": "dcc", "window": 100}}
DEFAULT_MODEL = {"levels": [0.99], "models": {"recommended": {"method": "recommended"}}}


def forecasts(pipeline, model, level, series="P"):
    query = f"SELECT * FROM forecasts WHERE series = '{series}' AND model = '{model}' AND level = {level}"
    rows = frame(pipeline, f"{query} AND horizon = 1 ORDER BY date")
    return rows.set_index(pd.to_datetime(rows.date))


def test_with_daily_trades_historical_var_and_pnl_are_those_of_pandas():
    returns = market(120)
    held = trading(returns, jump=0.2)
    found = forecasts(fed(*batches(returns), settings=with_changes(held)), "hs", 0.95)
    windows = [repriced(returns, held.iloc[day]).iloc[day - 20 : day] for day in range(20, 120)]
    assert held.isna().any().any()
    assert_allclose(found.realized, (returns * held).sum(axis=1)[20:], rtol=1e-12)
    assert_allclose(found["var"], [-window.quantile(0.05) for window in windows], rtol=1e-12)
    assert_allclose(found.es, [-window.min() for window in windows], rtol=1e-12)


def test_constant_holdings_give_the_rows_of_a_plain_series_to_the_bit():
    returns = market(140)
    settings = with_changes(trading(returns, every=1000), EVERY_KIND)
    portfolio = fed(*batches(returns), settings=settings)
    values = frame(portfolio, "SELECT value FROM observations WHERE series = 'P' ORDER BY date").value
    own = batches(pd.DataFrame({"P": values.to_numpy()}, returns.index), "pnl")
    for view in ("forecasts", "fits"):
        query = f"SELECT * FROM {view} WHERE series = 'P' ORDER BY 1, 2, 3, 4, 5"
        expected = frame(fed(*own, settings=EVERY_KIND), query)
        pd.testing.assert_frame_equal(frame(portfolio, query), expected, check_exact=True)


def test_after_a_change_every_model_forecasts_as_if_the_new_holdings_had_always_stood():
    returns = market(140)
    new = {"B": -3e5, "C": 8e5, "D": 1e5}
    held = pd.DataFrame([{"A": 1e4, "B": 2e4}] * 105 + [new] * 35, returns.index)
    changed, always = (
        frame(
            fed(*batches(returns), settings=with_changes(each, EVERY_KIND, models={"cov": JOINT["cov"]})),
            f"""SELECT model, var, es, pit FROM forecasts WHERE series = 'P' AND horizon = 1
                AND date >= '{returns.index[105].date()}' ORDER BY date, model, level""",
        )
        for each in (held, pd.DataFrame([new] * 140, returns.index))
    )
    assert len(changed) == 35 * 6 * 2
    pd.testing.assert_frame_equal(changed, always, rtol=1e-6)


def test_the_eve_of_a_tenfold_position_shows_its_var_and_raises_the_limit_alert():
    returns = market(61, "A")
    held = pd.DataFrame({"A": [1e5] * 60 + [1e6]}, returns.index)
    pipeline = open_pipeline(with_changes(held) | {"series": {"P": {"var_limit": 10_000}}})
    (alert,) = of_kind(feed(pipeline, *batches(returns[:60])), "limit")
    expected = -1e6 * returns.A[40:60].quantile(0.05)
    status = frame(pipeline, "SELECT next_var FROM status WHERE series = 'P' AND is_headline = 1")
    assert status.next_var.item() == pytest.approx(expected)
    assert (alert.date, alert.payload["figure"]) == (returns.index[59].date(), pytest.approx(expected))


def test_days_one_by_one_with_restarts_give_the_rows_of_one_batch(tmp_path):
    """Some changes fall on days that never come, so that the eve's guess at the next holdings is wrong."""
    returns = market(128, "ABC")
    held = trading(returns, seed=3, every=3, jump=0.4)
    returns = returns.drop(returns.index[[30, 108, 111, 112]])
    settings = with_changes(held, EVERY_KIND, models=JOINT) | {"series": {"P": {"var_limit": 9000}}}
    whole = fed(*batches(returns), settings=settings)
    pipeline = open_pipeline(settings, tmp_path / "steps.db")
    ends = [1, 2, 29, 30, 31, 98, *range(99, len(returns) + 1)]
    for first, end in zip([0, *ends], ends, strict=False):
        if end % 2:
            pipeline.store.close()
            pipeline = open_pipeline(settings, tmp_path / "steps.db")
        feed(pipeline, *batches(returns[first:end]))
    assert len(frame(whole, "SELECT * FROM alerts WHERE kind = 'limit'")) > 2
    assert_same(snapshot(pipeline.store), snapshot(whole.store))
    assert_verified(pipeline.store)
    pipeline.store.close()


def conditional_coverage(returns, seed):
    pipeline = fed(*batches(returns), settings=with_changes(trading(returns, seed, jump=0.03), DEFAULT_MODEL))
    hits = forecasts(pipeline, "recommended", 0.99).breach.to_numpy()
    order = independence_lr(*np.bincount(2 * hits[:-1] + hits[1:], minlength=4).tolist())
    return chi2_p2(kupiec_lr(len(hits), int(hits.sum()), 0.01) + order)


def test_the_default_model_covers_a_long_short_book_whose_size_jumps():
    """The members are stretches of the S&P 500."""
    history = sp500_returns()
    returns = pd.DataFrame({name: history.to_numpy()[900 * at :][:900] for at, name in enumerate("ABCD")})
    assert conditional_coverage(returns.set_index(history.index[:900]), seed=0) > 0.05


@pytest.mark.parametrize(("suffixes", "seed"), [((".HK",), 1), ((".PA", ".MC", ".HE"), 2)])
def test_the_default_model_covers_long_short_books_of_real_stocks(suffixes, seed):
    rows = pd.read_csv(shared_file("reference/unseen_returns.csv.gz"), parse_dates=["date"])
    stocks = rows[rows.series.str.endswith(suffixes)].pivot(index="date", columns="series", values="return")
    assert conditional_coverage(stocks.dropna()[-1500:], seed) > 0.05


def positions(date, amounts):
    return {"portfolio": "P", "date": f"{date:%Y-%m-%d}", "positions": amounts.dropna().to_dict()}


def test_positions_before_or_after_their_prices_leave_the_same_rows_and_standing_alerts():
    """The book begins after 25 days of prices. Late positions first leave a VaR of the old ones."""
    returns = market(50)
    held = trading(returns, seed=3, jump=0.5)[24:]
    settings = QUICK | {"series": {"P": {"var_limit": 12_000, "es_limit": 20_000}}}
    standing = (
        "SELECT id, severity, message FROM alerts "
        "WHERE series = 'P' AND withdrawn_at IS NULL AND kind <> 'withdrawal' ORDER BY id"
    )
    with tailwatch.Monitor(config=settings) as orderly, tailwatch.Monitor(config=settings) as mixed:
        orderly.feed([positions(*row) for row in held.iterrows()] + events(returns))
        mixed.feed(events(returns[:24]))
        for at, (date, amounts) in enumerate(held.iterrows()):
            for each in [events(returns.loc[[date]]), [positions(date, amounts)]][:: 1 if at % 3 else -1]:
                mixed.feed(each)
            status = mixed.status(series="P", model="hs", level=0.95)
            assert status.next_var.item() == pytest.approx(
                -repriced(returns, amounts)[:date][-20:].quantile(0.05)
            )
        assert len(mixed.sql("SELECT id FROM alerts WHERE kind = 'limit' AND withdrawn_at IS NOT NULL"))
        for query in (
            standing,
            *(f"{RESULTS[view]} ORDER BY 1, 2, 3, 4, 5" for view in ("forecasts", "attributions")),
        ):
            pd.testing.assert_frame_equal(mixed.sql(query), orderly.sql(query), check_exact=True)


def test_a_portfolios_own_pnl_judges_the_models_and_teaches_them_nothing():
    returns = market(60)
    held = trading(returns, seed=2)
    actual = 3e3 * np.random.default_rng(0).normal(size=60)
    book = [positions(*row) for row in held.iterrows()] + events(returns)
    own = [
        {"series": "P", "date": f"{d:%Y-%m-%d}", "pnl": pnl}
        for d, pnl in zip(returns.index, actual, strict=True)
    ]
    with tailwatch.Monitor(config=QUICK) as derived, tailwatch.Monitor(config=QUICK) as reporting:
        derived.feed(book)
        reporting.feed(book + own[1:])
        plain, found = (each.forecasts(series="P", model="ewma", level=0.95) for each in (derived, reporting))
    assert_allclose(found["var"], plain["var"], rtol=0)
    assert_allclose(found.realized, actual[-len(found) :])
    assert_allclose(found.pit, stats.norm.cdf(found.realized / found.volatility))
