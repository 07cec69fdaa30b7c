"""A reported VaR that is in another unit than its values, or has seen its own day."""

import numpy as np
import pandas as pd
import pytest

from tests.support.data import sp500_returns
from tests.support.feeds import batch, date_of, feed, frame, open_pipeline, weekdays

RETURNS = sp500_returns()
AT_CLOSE = 2.33 * np.sqrt((RETURNS**2).ewm(alpha=0.06, adjust=False).mean())
VALUES, VAR = RETURNS.to_numpy()[250:], AT_CLOSE.shift().to_numpy()[250:]
DAYS = weekdays(len(VALUES), "2000-01-03")


def run(values, var, kind="pnl", cuts=()):
    pipeline, alerts = open_pipeline({"models": {}}), []
    for rows in np.split(np.arange(len(values)), cuts):
        alerts += feed(pipeline, batch("D", DAYS[rows], values[rows], kind, var={0.99: var[rows]})).alerts
        pipeline.forget()
    return pipeline, alerts


def on_unit(alerts):
    rows = {date_of(day): row for row, day in enumerate(DAYS)}
    return [(rows[str(a.date)], a.payload["state"], a.severity) for a in alerts if a.condition == "var_unit"]


def doubt(pipeline):
    return frame(pipeline, "SELECT doubt FROM series_states").doubt[0]


@pytest.mark.parametrize("caution", [0.5, 1, 3])
def test_twenty_years_of_a_true_forecast_raise_neither(caution):
    pipeline, alerts = run(VALUES, caution * VAR)
    assert on_unit(alerts) == []
    assert [a for a in alerts if a.payload.get("cause") == "own_day"] == []
    assert doubt(pipeline) is None


@pytest.mark.parametrize("first", [0, 40])
@pytest.mark.parametrize("factor", [100, 1e3, 1e6, 1e-2, 1e-3, 1e-6])
def test_another_unit_is_told_once_within_days(factor, first):
    var = np.concatenate([VAR[:first], factor * VAR[first:300]])
    pipeline, alerts = run(VALUES[:300], var)
    ((row, state, severity),) = on_unit(alerts)
    assert (state, severity) == ("firing", "high")
    assert first < row <= first + 7
    assert "another unit" in doubt(pipeline)


def test_money_beside_returns_is_told_on_the_first_day():
    assert on_unit(run(VALUES[:1], 1e6 * VAR[:1], "return")[1]) == [(0, "firing", "high")]


def test_the_doubt_lasts_until_the_days_are_sent_again_or_leave_the_window():
    var = VAR.copy()
    var[20:40] *= 1000
    pipeline, alerts = run(VALUES[:200], var[:200])
    assert [state for _, state, _ in on_unit(alerts)] == ["firing", "resolved"]
    assert "between" in doubt(pipeline)
    feed(pipeline, batch("D", DAYS[20:40], VALUES[20:40], "pnl", var={0.99: VAR[20:40]}))
    assert doubt(pipeline) is None
    assert doubt(run(VALUES[:300], var[:300])[0]) is None


def test_a_var_that_has_seen_its_own_day_is_told_once_a_year():
    _, alerts = run(VALUES[:400], AT_CLOSE.to_numpy()[250:650])
    dates = pd.to_datetime([a.date for a in alerts if a.payload.get("cause") == "own_day"])
    assert len(dates) in (1, 2)
    assert (np.diff(dates) > pd.Timedelta(days=340)).all()


def test_any_batching_gives_the_same_alerts():
    rng = np.random.default_rng(3)
    var = AT_CLOSE.to_numpy()[250:650] * np.repeat(rng.choice([1, 1, 1, 100, 1e-3, np.nan], 20), 20)
    values = np.where(rng.random(400) < 0.1, 0, VALUES[:400])
    whole, at_once = run(values, var)
    parts, in_parts = run(values, var, cuts=np.sort(rng.choice(np.arange(1, 400), 120, replace=False)))
    assert len(on_unit(at_once)) >= 4
    assert sorted(at_once, key=lambda a: a.id) == sorted(in_parts, key=lambda a: a.id)
    assert doubt(whole) == doubt(parts)
