import numpy as np
import pytest

from tests.support.data import sp500_returns
from tests.support.files import read, refusal, table


@pytest.fixture(scope="module")
def returns():
    return sp500_returns()["2008":"2009"].round(4).tolist()


def in_percent(returns):
    return [f"{100 * each:.2f}" for each in returns]


def test_percent_is_asked_for_and_gives_the_very_same_numbers(returns):
    for header in ("return", "SPX"):
        text = table(f"date,{header}", in_percent(returns))
        assert "--percent" in refusal(text)
        assert read(text, percent=True).values == returns


def test_percent_by_header_sign_or_row_of_units(returns):
    assert read(table("date,Return (%)", in_percent(returns))).values == returns
    assert read(table("date,Return\n,%", in_percent(returns))).values == returns
    signed = table("date,SPX", [f"{each}%" for each in in_percent(returns)])
    assert read(signed).values == read(signed, percent=True).values == returns


def test_a_percent_header_over_decimals_is_asked_about(returns):
    text = table("date,Return %", returns)
    assert "--no-percent" in refusal(text)
    assert read(text, percent=False).values == returns


def test_a_bare_number_among_percent_signs_is_rejected():
    result = read(table("date,return", ["1%", "0", "0.5", "-2%", "3%"]))
    assert result.values == [0.01, 0, -0.02, 0.03]
    assert "percent sign" in result.reasons[4]


def test_var_shares_the_percent_of_its_returns():
    (batch,) = read(table("date,return,var_99", [1.5, -2.5], [2.25, 2.5]), percent=True).batches
    assert batch.var[0.99].tolist() == [0.0225, 0.025]


@pytest.mark.parametrize("count", [4, 30, 500])
@pytest.mark.parametrize("odd", [-7.5, 0, 250, 1e300])
def test_one_odd_row_changes_nothing(returns, count, odd):
    prices = (100 * np.cumprod(np.add(1, returns))).tolist()
    for header, values, kind in (
        ("return", returns, "return"),
        ("X", returns, "return"),
        ("X", prices, "price"),
    ):
        given = [*values[:count], odd]
        result = read(table(f"date,{header}", given))
        assert (result.batches[0].kind, result.values) == (kind, given)


def test_a_days_file_with_a_crash_passes_and_one_in_percent_does_not():
    assert read(table("date,return", [-0.25])).values == [-0.25]
    assert "--percent" in refusal(table("date,return", [1.5]))
    assert "--percent" in refusal(table("date,return", [1.5, -0.05, -2.3]))


def test_a_volatile_series_in_decimals_passes(returns):
    assert read(table("date,return", np.multiply(returns, 4).tolist())).series == {"data": "return"}


def test_one_series_in_percent_among_many_in_decimals_is_refused(returns):
    assert "--percent" in refusal(table("date,A,B,C,D", returns, returns, returns, in_percent(returns)))


def test_one_day_of_many_series_is_judged_together(returns):
    rows = [f"S{n},2024-01-02,{each}" for n, each in enumerate(in_percent(returns))]
    assert "--percent" in refusal("\n".join(["series,date,return", *rows]))


def test_values_that_could_be_anything_are_refused(returns):
    assert "--kind" in refusal(table("date,X", [0.01, 0.02, 0.015]))
    assert "--kind" in refusal(table("date,X", np.add(1, returns).tolist()))
    assert "--kind pnl" in refusal(table("date,X", np.multiply(1e6, returns).tolist()))
    assert "looks like prices" in refusal(table("date,A,B", returns[:30], np.arange(100.5, 130).tolist()))


def test_prices_below_zero_point_to_levels():
    text = table("date,close", np.linspace(0.5, -0.5, 30).round(3).tolist())
    assert "--kind levels" in refusal(text)
    assert read(text, kind="levels").series == {"data": "level"}


def test_percent_does_not_turn_prices_into_returns():
    assert "looks like prices" in refusal(table("date,SPY", [470.1, 471.3, 468.9, 472.0]), percent=True)
    assert read(table("date,MMF", [0.0151, 0.0152, 0.0150] * 9), percent=True).values[0] == 0.000151


def test_small_percent_returns_are_decimals_unless_the_user_says_so():
    text = table("date,return", [0.02, 0.01, -0.03, 0.02] * 9)
    assert (read(text).values[0], read(text, percent=True).values[0]) == (0.02, 0.0002)
    assert "as returns, " in read(text).summary
    assert "as returns in percent, " in read(text, percent=True).summary
