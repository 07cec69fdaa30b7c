"""The unit and the day of the user's own VaR."""

import numpy as np
import pandas as pd
import pytest

from tests.support.data import sp500_returns
from tests.support.files import read, refusal, table

PNL = [-18000.0, 9500.0, -52000.0, 4100.0, 21000.0, -7300.0]
VAR = np.array([45000.0, 46000, 47000, 48000, 49000, 50000])
NAV = 3e6 + np.cumsum(PNL)
BEFORE = NAV - PNL


def var_of(text, **options):
    return read(text, **options).batches[0].var[0.99]


@pytest.mark.parametrize(
    ("header", "pnl_scale", "var_scale"),
    [
        ("P&L (USD),VaR 99% (USD 000s)", 1, 1e3),
        ("P&L,VaR 99 ($k)", 1, 1e3),
        ("P&L,VaR 99 ($000)", 1, 1e3),
        ("P&L,VaR 99% £'000", 1, 1e3),
        ("P&L,99% VaR in thousands", 1, 1e3),
        ("pnl,var_99_k", 1, 1e3),
        ("GuV (EUR),VaR 99 (TEUR)", 1, 1e3),
        ("pnl,VaR99 kEUR", 1, 1e3),
        ("pnl,VaR 99% ($mm)", 1, 1e6),
        ("pnl_usd,var_99_usd_m", 1, 1e6),
        ("P&L,VaR 99 (Mio. €)", 1, 1e6),
        ("損益(円),VaR99(百万円)", 1, 1e6),
        ("P&L ($k),VaR 99 ($m)", 1e3, 1e6),
        ("P&L (EUR m),VaR 99 (EUR)", 1e6, 1),
        ("P&L (USD 000s),VaR 99 (USD 000s)", 1e3, 1e3),
        ("P&L (USD 000s),VaR 99", 1e3, 1e3),
        ("P&L,VaR 99 (000s)", 1e3, 1e3),
        ("P&L,VaR 99\n,USD,USD 000s", 1, 1e3),
    ],
)
def test_a_var_takes_the_scale_of_its_pnl(header, pnl_scale, var_scale):
    (batch,) = read(table(f"Date,{header}", np.divide(PNL, pnl_scale), VAR / var_scale)).batches
    assert batch.values == pytest.approx(np.divide(PNL, pnl_scale))
    assert batch.var[0.99] == pytest.approx(VAR / pnl_scale)


def test_each_desk_and_each_figure_has_its_own_scale():
    header = "date,Rates PnL,FX PnL,Rates VaR 99 ($k),FX VaR 99 ($m),FX Hypo PnL ($k)"
    rates, fx = read(table(header, PNL, PNL, VAR / 1e3, VAR / 2e6, np.divide(PNL, 1e3))).batches
    assert (rates.var[0.99], fx.var[0.99]) == (pytest.approx(VAR), pytest.approx(VAR / 2))
    assert fx.hypothetical_pnl == pytest.approx(PNL)


@pytest.mark.parametrize(
    ("header", "columns", "expected"),
    [
        ("NAV,VaR 99 (EUR)", [NAV, VAR], [np.nan, *(VAR / BEFORE)[1:]]),
        ("NAV (EUR m),VaR 99 (EUR k)", [NAV / 1e6, VAR / 1e3], [np.nan, *(VAR / BEFORE)[1:]]),
        ("NAV per share,Total Net Assets,VaR 99 (EUR)", [NAV / 3e4, NAV, VAR], [np.nan, *(VAR / BEFORE)[1:]]),
        ("Return,AUM,VaR 99 (USD)", [PNL / BEFORE, NAV, VAR], VAR / BEFORE),
        ("Return (%),NAV,VaR 99 (USD)", [100 * (PNL / BEFORE), NAV, VAR], VAR / BEFORE),
        ("P&L,NAV,VaR 99 (% of NAV)", [PNL, NAV, 100 * VAR / BEFORE], VAR),
        ("P&L,Market value,VaR 99", [PNL, NAV, [f"{each}%" for each in 100 * VAR / BEFORE]], VAR),
        ("NAV,VaR 99 (% of NAV)", [NAV, 100 * VAR / BEFORE], VAR / BEFORE),
        ("NAV,VaR 99 % NAV", [NAV, 100 * VAR / BEFORE], VAR / BEFORE),
        ("return,VaR 99 (bps)", [PNL / BEFORE, 1e4 * VAR / BEFORE], VAR / BEFORE),
        ("return,var_99_pct", [PNL / BEFORE, 100 * VAR / BEFORE], VAR / BEFORE),
        ("return,var_99_pct", [PNL / BEFORE, VAR / BEFORE], VAR / BEFORE),
        ("Close,VaR 99 (USD)", [NAV / 3e5, VAR / BEFORE], VAR / BEFORE),
        ("Return,VaR 99 (USD)", [PNL / BEFORE, VAR / BEFORE], VAR / BEFORE),
        ("P&L,VaR 99 (%),VaR 99 (USD)", [PNL, 100 * VAR / BEFORE, VAR], VAR),
    ],
)
def test_money_and_shares_of_value(header, columns, expected):
    np.testing.assert_allclose(var_of(table(f"Date,{header}", *columns)), expected)


def test_basis_points_beside_a_yield():
    yields = [4.10, 4.15, 4.08, 4.11, 4.02, 4.06]
    for header, var in ("VaR 99 (bp)", 12), ("VaR 99 (%)", 0.12):
        assert var_of(table(f"date,Y10,{header}", yields, [var] * 6), kind="levels") == pytest.approx(0.12)


@pytest.mark.parametrize(
    ("header", "values", "var", "unit", "last"),
    [
        ("pnl", PNL, VAR / 1e3, "thousands", VAR[-1]),
        ("pnl", PNL, VAR / 1e6, "millions", VAR[-1]),
        ("pnl", np.divide(PNL, 1e3), VAR, "0.001", VAR[-1] / 1e3),
        ("NAV", NAV, VAR, "money", VAR[-1] / NAV[-2]),
        ("NAV", NAV, 100 * VAR / BEFORE, "percent", VAR[-1] / NAV[-2]),
        ("return", PNL / BEFORE, 100 * VAR / BEFORE, "percent", VAR[-1] / NAV[-2]),
        ("Return (%)", 100 * (PNL / BEFORE), VAR / BEFORE, "decimal", VAR[-1] / NAV[-2]),
        ("pnl", PNL, VAR / 1e3, "same", VAR[-1] / 1e3),
    ],
)
def test_an_unstated_unit_is_refused_until_it_is_given(header, values, var, unit, last):
    text = table(f"date,{header},var_99", values, var)
    assert "another unit" in refusal(text)
    assert "--var-unit" in refusal(text)
    assert var_of(text, var_unit=unit)[-1] == pytest.approx(last)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table("date,P&L (EUR),VaR 99 (USD)", PNL, VAR), "one currency"),
        (table("date,P&L,VaR 99 (%)", PNL, VAR / 3e4), "add a column NAV"),
        (table("date,P&L (USD),VaR 99 (USD k)", PNL, VAR), "once multiplied by 1,000"),
        (table("date,NAV,VaR 99 (USD)", NAV[:1], VAR[:1]), "the day before"),
        (table("date,NAV,VaR 99", NAV[:1], VAR[:1]), "over 100%"),
        (table("date,pnl,var_99,ES 97.5", PNL, VAR, VAR / 1e3), "'ES 97.5'"),
        (table("date,pnl,var_99", PNL * 4, [*VAR, *VAR, *VAR, *VAR / 1e3]), "from line 20 to 25"),
    ],
)
def test_what_cannot_be_converted_is_refused(text, cause):
    assert cause in refusal(text)


@pytest.mark.parametrize("factor", [0.15, 1, 8])
def test_a_var_that_is_merely_wrong_is_left_to_the_backtests(factor):
    assert var_of(table("date,pnl,var_99", PNL, VAR * factor)) == pytest.approx(VAR * factor)


def test_a_days_report_is_judged_across_its_desks():
    rows = [f"2024-01-02,D{n},{pnl},45.5" for n, pnl in enumerate(PNL)]
    assert "another unit" in refusal("\n".join(["date,desk,pnl,var_99", *rows]))


def test_one_days_huge_loss_is_kept_with_a_warning():
    result = read(table("date,pnl,var_99", [-9e6], [45000]))
    assert result.values == [-9e6]
    assert "check its unit" in result.notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "Next day VaR 99",
        "VaR 99 (T+1)",
        "var_99_next_day",
        "VaR 99% for the next business day",
        "Tomorrow's VaR 99",
    ],
)
def test_a_header_says_that_a_var_is_for_the_next_day(header):
    text = table(f"date,pnl,{header}", PNL, VAR)
    np.testing.assert_array_equal(var_of(text), pd.Series(VAR).shift())
    np.testing.assert_array_equal(var_of(text, var_lag=0), VAR)


@pytest.mark.parametrize(
    "header",
    [
        "pnl,Prior day VaR 99,VaR 99",
        "pnl,VaR 99 (T-1),VaR 99 (T)",
        "pnl,VaR 99,Next day VaR 99",
        "Next day P&L,Next day VaR 99,x",
    ],
)
def test_a_var_on_its_own_row_stays_there(header):
    np.testing.assert_array_equal(var_of(table(f"date,{header}", PNL, VAR, VAR + 500)), VAR)


def test_a_var_date_after_the_rows_says_so_too():
    dates = pd.date_range("2024-01-01", periods=7).date
    header = "Date,VaR date,pnl,var_99"
    np.testing.assert_array_equal(var_of(table(header, dates[1:], PNL, VAR)), pd.Series(VAR).shift())
    assert "--var-lag 1" in read(table(header, dates[:-1], PNL, VAR)).notes[0]


def test_the_lag_follows_each_series_own_dates():
    rows = ["B,2024-01-05,5,70,75", "A,2024-01-03,2,20,25", "B,2024-01-02,4,60,65", "A,2024-01-02,1,10,15"]
    b, a = read("\n".join(["desk,date,pnl,var_99,es_975", *rows]), var_lag=1).batches
    np.testing.assert_array_equal([a.var[0.99], b.es[0.975]], [[np.nan, 10], [np.nan, 65]])
    assert a.next_var[0.99].tolist() == [10, 20]


def test_a_next_days_money_var_is_a_share_of_its_own_days_nav():
    var = var_of(table("date,NAV,VaR 99 (USD)", NAV, VAR), var_lag=1)
    np.testing.assert_allclose(var, pd.Series(VAR / NAV).shift())


def test_a_var_that_has_seen_its_day_is_pointed_out():
    returns = sp500_returns()["2011"]
    var = 2.33 * (returns**2).ewm(alpha=0.06).mean() ** 0.5
    text = table("date,return,var_99", returns, var)
    assert "--var-lag 1" in read(text).notes[0]
    assert read(text, var_lag=0).notes == []
    assert read(table("date,return,var_99", returns[1:], var[:-1])).notes == []


@pytest.mark.parametrize("header", ["VaR Date,P&L Date", "Date,PnL date", "Run date,COB", "Date of VaR,Date"])
def test_of_two_dates_the_pnls_counts(header):
    text = table(f"{header},P&L,VaR 99", ["2024-01-02", "2024-01-03"], PNL[:2], VAR[:2])
    assert read(text).dates == ["2024-01-02", "2024-01-03"]


@pytest.mark.parametrize(
    "header",
    [
        "Dirty P&L,Clean P&L",
        "Actual PnL,P&L (clean)",
        "pnl,clean_pl",
        "DirtyPnL,CleanPnL",
        "P&L,Hyp P&L",
        "APL,Static P&L",
    ],
)
def test_clean_pnl_is_the_hypothetical_one(header):
    (batch,) = read(table(f"Close of business,{header},VaR 99", PNL, VAR / 9, VAR)).batches
    assert (batch.series, batch.values.tolist()) == ("data", PNL)
    np.testing.assert_array_equal(batch.hypothetical_pnl, VAR / 9)


def test_clean_is_not_always_hypothetical():
    assert read(table("date,Clean P&L,Trades,VaR 99", PNL, VAR, VAR)).values == PNL
    assert list(read(table("date,Oil PnL,Clean Energy PnL", PNL, PNL)).series) == ["Oil", "Clean Energy"]


def test_the_user_names_each_columns_role():
    text = table("When,Who,Flash,Frozen,Risk ($k),Tail,pnl", ["X"] * 6, PNL, VAR / 9, VAR / 1e3, VAR + 1, VAR)
    roles = (
        "When=date",
        "Who=series",
        "Flash=pnl",
        "4=hypothetical",
        "Risk ($k)=var:97.5",
        "Tail=es:0.975",
        "pnl=ignore",
    )
    result = read(text, roles=roles)
    (batch,) = result.batches
    assert (result.series, result.values, result.notes[1:]) == ({"X": "pnl"}, PNL, [])
    np.testing.assert_allclose(
        [batch.hypothetical_pnl, batch.var[0.975], batch.es[0.975]], [VAR / 9, VAR, VAR + 1]
    )
    assert "not among the columns" in refusal(text, roles=("Other=var",))
    assert "COLUMN=ROLE" in refusal(text, roles=("Flash=profit",))
