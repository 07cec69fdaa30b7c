import datetime as dt

import numpy as np
import pandas as pd
import pytest

import tailwatch
from tests.support.feeds import QUICK, returns

HISTORY = pd.Series(returns(80), pd.bdate_range("2020-01-01", periods=80))


def test_events_series_frames_and_files_give_the_same_results(tmp_path):
    HISTORY.rename("return").to_csv(tmp_path / "A.csv", index_label="date")
    events = [{"series": "A", "date": date, "return": np.float64(value)} for date, value in HISTORY.items()]
    feeds = [
        lambda monitor: [alert for event in events for alert in monitor.feed(event).alerts],
        lambda monitor: monitor.feed(iter(events)).alerts,
        lambda monitor: monitor.feed(HISTORY, series="A", kind="returns").alerts,
        lambda monitor: monitor.feed(HISTORY.to_frame("A")).alerts,
        lambda monitor: monitor.feed(pd.DataFrame(events)).alerts,
        lambda monitor: monitor.feed(tmp_path / "A.csv").alerts,
    ]
    raised = []
    for feed in feeds:
        with tailwatch.Monitor(config=QUICK) as monitor:
            raised.append(feed(monitor))
            forecasts = monitor.forecasts(series="A", model="hs", level=0.95).set_index("date")
            np.testing.assert_allclose(forecasts["var"], -HISTORY.rolling(20).quantile(0.05).shift().dropna())
            assert set(monitor.alerts().id) == {alert.id for alert in raised[-1]}
    assert raised[0]
    assert all(alerts == raised[0] for alerts in raised)


def test_a_monitor_carries_on_from_its_database(db):
    with tailwatch.Monitor(db, QUICK) as monitor:
        monitor.feed(HISTORY.to_frame("A"))
    with tailwatch.Monitor(db) as monitor:
        var = monitor.status(model="hs", level=0.95).next_var[0]
        outcome = monitor.feed(
            {"series": "A", "date": dt.date(2020, 6, 1), "return": -0.5, "var": {0.99: 0.1}}
        )
        monitor.annotate("A", "2020-06-01", "crash")
        (breach,) = monitor.breaches(start="2020-06-01", model="hs", level=0.95).itertuples()
        assert (breach.var, breach.loss, breach.note) == (var, 0.5, "crash")
        assert (outcome.alerts[0].kind, outcome.alerts[0].model) == ("breach", "reported")
        assert monitor.observations(end=dt.date(2020, 1, 3)).value.tolist() == HISTORY[:3].tolist()


def test_backtest_and_stress_come_as_frames():
    with tailwatch.Monitor(config=QUICK) as monitor:
        monitor.feed(HISTORY.to_frame("A"))
        forecasts = monitor.forecasts(model="hs", level=0.9, start="2020-03-01")
        stored = monitor.backtest(model="hs", level=0.9, start="2020-03-01", tests=["kupiec"]).iloc[0]
        stress = monitor.stress(scenarios={"gap": {"shocks": {"A": -0.9}}}).set_index("scenario")
    plain = tailwatch.backtest(forecasts.realized, forecasts["var"], 0.9)
    assert (stored.exceptions, stored["kupiec.statistic"]) == (forecasts.breach.sum(), plain.kupiec_lr)
    assert (stress.index[0], stress.loss["worst-day"]) == ("gap", pytest.approx(-HISTORY.min()))


def test_rejects_warn_and_are_kept():
    bad = [{"series": "A", "date": "2020-01-01", "return": value} for value in (np.nan, np.inf, "x", -2)]
    with tailwatch.Monitor(config=QUICK) as monitor:
        with pytest.warns(tailwatch.RejectedWarning, match="6 events rejected"):
            monitor.feed([*bad, "nonsense", {**bad[0], "series": "A\udc80", "return": 0.01}])
        assert list(monitor.rejected().position) == [1, 2, 3, 4, 5, 6]
        assert monitor.forecasts().empty
        with pytest.raises(tailwatch.InputError):
            monitor.sql("DELETE FROM rejected_rows")


def test_settings_may_hold_what_numpy_and_pandas_give():
    weights = pd.Series([3, 1], ["A", "B"]) / 4
    change = {"date": pd.Timestamp("2020-02-03"), "weights": {"A": np.int64(1)}}
    settings = QUICK | {
        "levels": np.array([0.9]),
        "portfolios": {"P": {"weights": weights, "changes": [change]}},
    }
    with tailwatch.Monitor(config=settings) as monitor:
        monitor.feed(pd.DataFrame({"A": HISTORY, "B": -HISTORY}))
        expected = np.where(HISTORY.index < "2020-02-03", 0.5, 1) * HISTORY
        np.testing.assert_allclose(monitor.observations(series="P").value, expected)
        stress = monitor.stress(series="P", scenarios={"gap": {"shocks": weights * -0.8}})
        assert stress.set_index("scenario").loss["gap"] == pytest.approx(0.6)


def test_any_missing_figure_is_a_desk_exception_and_an_infinite_one_is_rejected():
    figures = [1.0, np.nan, pd.NA, None, np.float32("inf")]
    events = [
        {"series": "D", "date": date, "pnl": pnl, "var": {0.99: 5}}
        for date, pnl in zip(HISTORY.index, figures, strict=False)
    ]
    with tailwatch.Monitor(config={"models": {}}) as monitor:
        with pytest.warns(tailwatch.RejectedWarning, match="1 event rejected"):
            monitor.feed(events)
        assert monitor.sql("SELECT n, exceptions_99 FROM desks").values.tolist() == [[4, 3]]


def test_a_mistaken_filter_does_not_pass_for_an_empty_log():
    with tailwatch.Monitor(config=QUICK) as monitor:
        monitor.feed(HISTORY.to_frame(7), columns=7, series=700, kind="returns")
        assert len(monitor.status(series=700, model=None, level=np.float32(0.95))) == len(QUICK["models"])
        for method in (monitor.breaches, monitor.backtest):
            with pytest.warns(UserWarning, match="no model HS; did you mean hs") as caught:
                assert method(model="HS").empty
            assert caught[0].filename == __file__
        for mistake in ({"level": 99}, {"level": "99%"}, {"start": "2021-01-01", "end": "2020-01-01"}):
            with pytest.raises(tailwatch.InputError):
                monitor.breaches(**mistake)
        with pytest.raises(TypeError, match="did you mean columns"):
            monitor.feed(HISTORY, column="A")


def test_settings_that_do_not_take_effect_are_pointed_out(tmp_path):
    with pytest.raises(TypeError, match="config="):
        tailwatch.Monitor(QUICK)
    tailwatch.Monitor(tmp_path / "a.db", QUICK).close()
    with pytest.warns(UserWarning, match="still run"):
        tailwatch.Monitor(tmp_path / "a.db", QUICK | {"models": {}}).close()


def test_every_public_name_loads():
    assert all(getattr(tailwatch, name) for name in tailwatch.__all__)
    with pytest.raises(AttributeError):
        tailwatch.nothing  # noqa: B018
