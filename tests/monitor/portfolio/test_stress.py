import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest

from monitor.portfolio.history import History, Holding, held_throughout
from monitor.portfolio.stress import run_scenarios
from schemas.stress import BUILT_IN_SCENARIOS, Scenario
from tests.support.data import sp500_returns


def series(name, values, unit="return", start="2024-01-01", freq="B"):
    days = pd.date_range(start, periods=len(values), freq=freq).to_numpy("datetime64[D]").astype(np.int64)
    return History(name, unit, days, np.array(values, float))


def period(start, end):
    return Scenario(start=dt.date.fromisoformat(start), end=dt.date.fromisoformat(end))


def run(history, scenario, level=0.99):
    results = run_scenarios(history, {"it": scenario}, level, {"A", "B", "C"})
    return next((each for each in results if each.scenario == "it"), None)


@pytest.fixture(scope="module")
def sp500():
    returns = sp500_returns()
    history = History(
        "SPX", "return", returns.index.to_numpy("datetime64[D]").astype(np.int64), returns.to_numpy()
    )
    return {each.scenario: each for each in run_scenarios(history, BUILT_IN_SCENARIOS, 0.975, ())}


def test_the_2008_crisis_matches_the_index_closes(sp500):
    crisis, days = sp500["crisis-2008"], sp500_returns()["2008-09-15":"2009-03-09"]
    assert crisis.loss == pytest.approx(1 - 676.53 / 1251.70, abs=1e-6)
    assert crisis.drawdown == pytest.approx(1 - 676.53 / 1255.08, abs=1e-6)
    assert (crisis.coverage, crisis.days) == ("full", 121)
    assert crisis.var == pytest.approx(-days.quantile(0.025))
    assert crisis.es == pytest.approx(-np.repeat(np.sort(days), 40)[:121].mean())


def test_the_worst_drawdown_is_the_bear_market_of_2007_to_2009(sp500):
    worst = sp500["worst-drawdown"]
    assert (worst.rank, str(worst.start), str(worst.end)) == (1, "2007-10-10", "2009-03-09")
    assert worst.loss == pytest.approx(1 - 676.53 / 1565.15, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "length"), [("worst-day", 1), ("worst-10-days", 10), ("worst-250-days", 250)]
)
def test_worst_windows_agree_with_pandas(sp500, name, length):
    growth = (1 + sp500_returns()).rolling(length).apply(np.prod, raw=True)
    assert (sp500[name].end, sp500[name].days) == (growth.idxmin().date(), length)
    assert sp500[name].loss == pytest.approx(1 - growth.min())


def test_results_are_ranked_by_loss_and_an_uncovered_period_comes_last(sp500):
    *covered, last = sp500.values()
    assert [each.rank for each in covered] == [1, 2, 3, 4, 5]
    assert [each.loss for each in covered] == sorted((each.loss for each in covered), reverse=True)
    assert (last.scenario, last.coverage, last.rank, last.loss) == ("covid-2020", "none", None, None)
    assert last.note == "no data after 2018-12-31 for SPX"


@pytest.mark.parametrize(
    ("start", "end", "freq", "coverage", "note"),
    [
        ("2023-12-30", "2024-01-14", "B", "full", None),
        ("2023-12-30", "2024-01-05", "D", "partial", "no data before 2024-01-01 for A"),
        ("2023-12-29", "2024-01-05", "B", "partial", "no data before 2024-01-01 for A"),
        ("2024-01-08", "2024-01-15", "B", "partial", "no data after 2024-01-12 for A"),
        ("2024-01-06", "2024-01-07", "B", "none", "no day in this period"),
        ("2024-01-01", "2024-01-20", "30D", "partial", "no data between 2024-01-01 and 2024-01-31 for A"),
    ],
)
def test_coverage(start, end, freq, coverage, note):
    found = run(series("A", [-0.01] * 10, freq=freq), period(start, end))
    assert (found.coverage, found.note) == (coverage, note)


@pytest.mark.parametrize(
    ("unit", "values", "loss", "drawdown"),
    [
        ("return", [0.25, -0.5, 0.2], 0.25, 0.5),
        ("log_return", [0.25, -0.5, 0.2], 0.05, 0.5),
        ("pnl", [-100, 300, -250], 50, 250),
        ("return", [-1, 0.5, -0.5], 1, 1),
        ("return", [-0.5, -1.2, -3], 1.1, 1.1),
        ("return", [0.1, 0.1, 0], -0.21, 0),
    ],
)
def test_returns_compound_and_the_rest_add_up(unit, values, loss, drawdown):
    found = run(series("A", values, unit), Scenario(worst_days=3))
    assert (found.loss, found.drawdown) == pytest.approx((loss, drawdown))


def test_a_window_longer_than_the_history_is_not_covered():
    found = run(series("A", [0.1, 0.2]), Scenario(worst_days=3))
    assert (found.coverage, found.note) == ("none", "only 2 days of data")


def test_members_parts_sum_to_the_compounded_loss():
    a = series("A", [0.9, -0.2, -0.1, 0.0])
    b = series("B", np.log([1.1, 1.2]), "log_return", start="2024-01-02", freq="2B")
    found = run(
        held_throughout("P", "return", (Holding(a, 1.5), Holding(b, -0.5))),
        period("2024-01-01", "2024-01-04"),
    )
    assert (found.coverage, found.note, found.days) == ("partial", "no data before 2024-01-02 for B", 3)
    assert found.loss == pytest.approx(1 - 0.65 * 0.85 * 0.9)
    assert found.members == pytest.approx({"A": 0.3 + 0.65 * 0.15, "B": 0.05 + 0.65 * 0.85 * 0.1})


@pytest.mark.parametrize(
    ("start", "length", "coverage", "note"),
    [
        ("2024-01-03", 55, "full", None),
        ("2024-02-12", 30, "partial", "no data before 2024-02-12 for B"),
        ("2024-01-01", 30, "partial", "no data after 2024-02-09 for B"),
    ],
)
def test_the_worst_runs_say_when_a_member_cuts_the_history_short(start, length, coverage, note):
    a, b = series("A", [-0.01] * 60), series("B", [0.01] * length, start=start)
    book = held_throughout("P", "return", (Holding(a, 0.5), Holding(b, 0.5)))
    found = run_scenarios(book, {"day": Scenario(worst_days=1)}, 0.99, ())
    assert [(each.coverage, each.note) for each in found] == [(coverage, note)] * 2


class TestShocks:
    a, b = series("A", [0.01]), series("B", [0.01], "log_return")
    inner = held_throughout("inner", "return", (Holding(a, 0.5), Holding(b, 0.5)))
    outer = held_throughout("outer", "pnl", (Holding(inner, 1000), Holding(a, -200)))

    def test_they_reach_through_a_portfolio_of_portfolios(self):
        found = run(self.outer, Scenario(shocks={"A": -0.2, "B": -0.1}))
        assert found.loss == pytest.approx(110)
        assert found.members == pytest.approx({"inner": 150, "A": -40})

    def test_a_portfolios_own_shock_overrides_its_members(self):
        assert run(self.outer, Scenario(shocks={"inner": -0.5, "B": -0.1})).loss == 500

    def test_a_series_of_log_returns_takes_a_simple_return(self):
        assert run(self.b, Scenario(shocks={"B": -0.5})).loss == pytest.approx(math.log(2))

    def test_those_to_other_series_are_left_out(self):
        assert run(self.outer, Scenario(shocks={"C": -0.2})) is None

    @pytest.mark.parametrize(
        ("shocks", "note"),
        [({"A": -0.1, "Z": -0.2}, "no series is named Z"), ({"A": -20}, "A cannot fall by 2000%")],
    )
    def test_a_mistake_gives_no_figure(self, shocks, note):
        found = run(self.outer, Scenario(shocks=shocks))
        assert (found.coverage, found.loss) == ("none", None)
        assert found.note.count(note) == 1


def test_a_long_position_held_cannot_lose_more_than_it_is_worth():
    book = held_throughout("P", "pnl", (Holding(series("A", [0.01, *[-0.2] * 6, 0.01]), 1e6),))
    (found,) = run_scenarios(book, {}, 0.99, ())
    assert (found.loss, found.held_loss) == pytest.approx((1_200_000, 737_856))


def test_holdings_left_alone_compound_each_on_its_own_at_any_depth():
    a, b = series("A", [0.1, -0.3, 0.2]), series("B", np.log([1.5, 0.9, 1.2]), "log_return")
    inner = held_throughout("I", "return", (Holding(a, 0.5), Holding(b, -0.25)))
    outer = held_throughout("O", "pnl", (Holding(inner, 1000), Holding(a, 100)))
    days = period("2024-01-01", "2024-01-03")
    assert run(inner, days).held_loss == pytest.approx(0.5 * (1 - 0.924) + 0.25 * 0.62)
    assert run(outer, days).held_loss == pytest.approx(600 * (1 - 0.924) + 250 * 0.62)
    assert run(a, days).held_loss is None


def test_members_of_pnl_add_up_whether_held_or_rebalanced():
    desks = held_throughout("P", "pnl", (Holding(series("A", [-5, -7, 2], "pnl"), 2),))
    found = run(desks, period("2024-01-01", "2024-01-03"))
    assert found.held_loss == found.loss == 20
