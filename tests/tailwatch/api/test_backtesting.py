from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

from schemas.errors import InputError
from tailwatch.api.backtesting import TESTS, backtest, backtest_desk, compare_models
from tests.support.backtests import drawn
from tests.support.data import shared_file, sp500_returns


def test_the_sp500_against_historical_var_from_pandas():
    returns = sp500_returns()
    found = backtest(returns, -returns.rolling(250).quantile(0.01).shift())
    assert (found.n, found.exceptions, found.zone, found.multiplier) == (4780, 81, "red", None)
    assert found.tests["kupiec"].verdict == "Rejected: too many breaches, 81 against 47.8 expected."
    assert list(found.tests) == list(TESTS)


def test_a_reported_var_written_as_negative_numbers():
    frame = pd.read_csv(shared_file("reference/pnl_var_vartests_Example.csv"))
    with pytest.warns(UserWarning, match="`var` is written as negative") as caught:
        found = backtest(frame["PnL"], frame["VaR"])
    assert caught[0].filename == __file__
    assert (found.n, found.exceptions) == (691, 7)
    assert found.kupiec_lr == pytest.approx(0.001179, abs=1e-6)


def test_a_basel_year_from_a_list_and_a_constant_var():
    found = backtest([-2] * 6 + [-1] + [0] * 243 + [None], 1, tests=["binomial"])
    assert (found.n, found.exceptions, found.multiplier, found.frtb_multiplier) == (250, 6, 3.5, 1.76)
    assert found.verdict == (
        "Yellow zone, with 6 exceptions in 250 days against 2.5 expected; rejected by 1 of 1 test."
    )


def test_es_and_pit_reach_their_tests():
    sample = drawn(500)
    found = backtest(
        sample.realized, sample.var, 0.975, es=sample.es, volatility=sample.volatility, pit=sample.pit
    )
    assert [name for name, result in found.tests.items() if result.reason] == []
    assert found.tests["mcneil_frey"].assumption is None


def test_results_are_plain_python_whatever_the_arguments():
    sample = drawn(300)
    found = backtest(
        sample.realized, sample.var, np.float64(0.975), es=sample.es, significance=np.float64(0.1)
    )
    assert msgspec.json.decode(msgspec.json.encode(found))["level"] == 0.975


def test_no_days():
    found = backtest([], [])
    assert (found.n, found.zone, found.tests["kupiec"].reason) == (0, None, "the period has no day to test")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"level": 99}, "write 99% as 0.99"),
        ({"level": 0.01}, "write 99% as 0.99"),
        ({"var": [1, 2]}, "each of 3 days"),
        ({"var": None}, "`var` is needed"),
        ({"var": ["a", "b", "c"]}, "must hold numbers"),
        ({"realized": [0, np.inf, 0]}, "infinite"),
        ({"realized": [[0, 0, 0]]}, "one number for each day"),
        ({"pit": [0.5, 50, 0.5]}, "between 0 and 1"),
        ({"tests": ["kupeic"]}, "did you mean kupiec"),
        ({"significance": 5}, "write 5% as 0.05"),
        ({"significance": 0.0001}, "at least 10,000"),
        ({"simulations": 0}, "from 99"),
        ({"simulations": 1e4}, "must be an integer"),
        ({"seed": None}, "must be an integer"),
        ({"seed": -1}, "not be negative"),
        ({"realized": pd.Series([0, 0, 0]), "var": pd.Series([1, 1, 1], [1, 2, 3])}, "different indexes"),
    ],
)
def test_bad_input_is_refused_with_the_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        backtest(**{"realized": [0, 0, 0], "var": [1, 1, 1]} | changes)


def test_compare_models_takes_data_frames():
    sample = drawn(2000)
    var, es = (pd.DataFrame({"low": values / 2, "true": values}) for values in (sample.var, sample.es))
    best, worst = compare_models(sample.realized, var, 0.975, es=es)
    assert (best.model, best.primary, best.fz0.outcome, worst.pinball.rank) == ("true", "low", "better", 2)
    with pytest.raises(InputError, match="no model tru; did you mean true"):
        compare_models(sample.realized, var, primary="tru")
    with pytest.raises(InputError, match="names no model"):
        compare_models(sample.realized, {})
    for one_model in (var["true"], sample.var):
        with pytest.raises(InputError, match="must map model names"):
            compare_models(sample.realized, one_model)


def test_backtest_desk():
    desk = backtest_desk([-3.0] * 12 + [np.nan] + [0.0] * 237, var_99=2, hypothetical=np.zeros(250))
    assert (desk.actual_99, desk.hypothetical_99, desk.exceptions_975, desk.passes) == (13, 0, None, False)


def test_the_manual_names_every_test_and_its_example_runs(capsys):
    page = (Path(__file__).parents[3] / "docs" / "backtests.md").read_text(encoding="utf-8")
    assert [name for name in TESTS if f"| `{name}` |" not in page] == []
    exec(page.split("```python")[1].split("```")[0], {})
    printed = capsys.readouterr().out
    assert "Red zone" in printed
    assert "new 1" in printed


def test_a_longer_horizon_is_tested_on_every_hth_period_and_has_a_zone_of_them_all():
    realized = np.zeros(300)
    realized[101:110] = -2
    realized[5] = np.nan
    found = backtest(realized, 1.0, horizon=10, tests=["kupiec"])
    assert (found.n, found.exceptions, found.zone, found.multiplier) == (30, 0, "green", None)
    assert (found.overlapping.n, found.overlapping.exceptions, found.overlapping.zone) == (299, 9, "green")
    assert (found.overlapping_window.n, found.overlapping_window.zone) == (250, "yellow")
    assert backtest(realized, 1.0, tests=["kupiec"]).overlapping is None


@pytest.mark.parametrize("horizon", [0, -1, 2.5, 2501])
def test_a_horizon_that_is_no_number_of_days_is_refused(horizon):
    with pytest.raises(InputError, match="`horizon`"):
        backtest(np.zeros(30), 1.0, horizon=horizon)
