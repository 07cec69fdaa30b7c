import numpy as np
import pandas as pd
import pytest

from tests.support.cli import run
from tests.support.feeds import QUICK, batch, fed, feed, frame, of_kind, open_pipeline, returns, weekdays

PLAIN = {"models": {}}


def test_alerts_and_limits_take_log_returns_in_true_money():
    settings = {**PLAIN, "series": {"A": {"value": 1e6, "var_limit": 190_000}}}
    var = {0.99: np.array([0.2, 0.22])}  # 181,269 and 197,481 in money
    outcome = feed(open_pipeline(settings), batch("A", weekdays(2), [np.log(0.7), 0], "log_return", var=var))
    (breach,), (limit,) = of_kind(outcome, "breach"), of_kind(outcome, "limit")
    assert "(300,000)" in breach.message
    assert breach.payload["loss_money"] == pytest.approx(300_000)
    assert "(197,481)" in limit.message
    assert "(190,000)" in limit.message


def test_the_status_takes_log_returns_in_true_money():
    settings = {**QUICK, "series": {"A": {"value": 1e6}}}
    pipeline = fed(batch("A", weekdays(30), 10 * returns(30), "log_return"), settings=settings)
    status = frame(pipeline, "SELECT * FROM status")
    np.testing.assert_allclose(status.next_var_money, -1e6 * np.expm1(-status.next_var), rtol=1e-12)
    np.testing.assert_allclose(status.next_es_money, -1e6 * np.expm1(-status.next_es), rtol=1e-12)


def test_a_gain_is_no_loss_and_its_red_zone_is_explained(tmp_path):
    db, gains = str(tmp_path / "t.db"), np.linspace(2e-4, 1e-4, 70)
    settings = {**QUICK, "models": {"hs": QUICK["models"]["hs"]}}
    outcome = feed(open_pipeline(settings, db), batch("A", weekdays(70), gains))
    assert {alert.message.split()[1] for alert in of_kind(outcome, "breach")} == {"gained"}
    assert "VaR at or below zero" in of_kind(outcome, "zone_change")[-1].message
    assert "40 came of a VaR at or below zero" in run("status", "--db", db).stdout


def test_a_red_zone_made_by_single_ticks_says_so(tmp_path):
    db, prices = str(tmp_path / "t.db"), np.tile([0.05, 0.05, 0.06, 0.06], 15)
    var = {0.99: np.repeat([0.5, 0.01], 30)}
    outcome = feed(open_pipeline(PLAIN, db), batch("A", weekdays(60), prices, "price", var=var))
    assert "one tick" in of_kind(outcome, "zone_change")[-1].message
    assert "7 came of a move of one tick" in run("status", "--db", db).stdout


@pytest.mark.parametrize(("frequency", "noun"), [("ME", "months"), ("W-FRI", "weeks"), ("B", "days")])
def test_periods_are_called_what_they_are(tmp_path, frequency, noun):
    db = str(tmp_path / "t.db")
    days = pd.date_range("2015-01-01", periods=12, freq=frequency).to_numpy().astype("datetime64[D]")
    given = batch("A", days, [0.01] * 11 + [-0.1], var={0.99: np.full(12, 0.05)})
    (breach,) = of_kind(feed(open_pipeline(PLAIN, db), given), "breach")
    assert f"in the last 12 {noun}" in breach.message
    assert f"on 12 {noun} so far" in run("status", "--db", db).stdout
