"""What a file says of its VaR outside the VaR's own figures: the holding period, the level, the currency."""

import pytest

from tests.support.files import read, refusal, table

PNL = [-18000.0, 9500.0, -52000.0, 4100.0, 21000.0, -7300.0]
VAR = [145000.0, 146000, 147000, 148000, 149000, 150000]


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("Date,P&L,Monthly VaR 99", 21),
        ("Date,P&L,VaR 99 1M", 21),
        ("Date,P&L,var_99_weekly", 5),
        ("Date,P&L,Ten-day VaR", 10),
        ("Date,P&L,VaR (2 weeks)", 10),
        ("Date,P&L,VaR 99% 10 Tage", 10),
        ("Date,P&L,Annualised VaR", 252),
        ("10-day 99% VaR\n\nDate,P&L,VaR", 10),
        ('"VaR (99%, 20 days)"\n\nDate,P&L,VaR', 20),
        ("Holding period:,10\n\nDate,P&L,VaR", 10),
        ("Horizon: 1 month\n\nDate,P&L,VaR", 21),
    ],
)
def test_a_var_over_a_longer_period_than_the_rows_is_refused(header, days):
    assert f"is over {days} trading days" in refusal(table(header, PNL, VAR))


@pytest.mark.parametrize("cell", ["10", "10d", "10 business days"])
def test_a_column_can_give_the_holding_period(cell):
    text = table("Date,P&L,VaR,Holding period", PNL, VAR, [cell] * 6)
    assert "over 10 trading days, by the column 'Holding period'" in refusal(text)
    assert "over 10 trading days" in refusal("\n".join(text.splitlines()[:2]))
    assert read(text, roles=("VaR=var",)).batches[0].var[0.99].tolist() == VAR
    assert read(text, roles=("VaR=ignore",)).batches[0].var == {}


@pytest.mark.parametrize(
    "header",
    [
        "Monthly VaR report\n\nDate,P&L,VaR",
        "250-day VaR backtest\n\nDate,P&L,VaR",
        "VaR backtest of the last 20 days\n\nDate,P&L,VaR",
        "1-day VaR and 10-day VaR\n\nDate,P&L,VaR",
        "Holding period: 10 days\n\nDate,P&L,1-day VaR",
        "Holding period: 1 day\n\nDate,P&L,VaR",
        "Date,P&L,VaR 99 1Y",
        "Date,P&L,VaR 99 12M window",
        "Date,Monthly Income P&L,Monthly Income VaR",
    ],
)
def test_other_periods_are_no_holding_period(header):
    assert read(table(header, PNL, VAR)).batches[0].var[0.99].tolist() == VAR


@pytest.mark.parametrize(
    ("header", "level"), [("VaR 99% D-1", 0.99), ("VaR 99 D-1", 0.99), ("VaR 97.5% D-1", 0.975)]
)
def test_a_level_is_no_count_of_days(header, level):
    assert read(table(f"Date,P&L,{header}", PNL, VAR)).batches[0].var[level].tolist() == VAR


def test_a_monthly_var_fits_monthly_rows():
    rows = ["Date,P&L,Monthly VaR", "2024-01-31,-5,20", "2024-02-29,7,21", "2024-03-28,-9,22"]
    assert read("\n".join(rows)).batches[0].var[0.99].tolist() == [20, 21, 22]
    assert any("is over 21 trading days" in note for note in read("\n".join(rows[:2])).notes)


def test_a_weekend_is_no_week():
    assert "over 5 trading days" in refusal("Date,P&L,Weekly VaR\n2024-03-08,-5,20\n2024-03-11,7,21\n")


@pytest.mark.parametrize(
    ("title", "level"),
    [
        ("Confidence level:,95%", 0.95),
        ("Confidence 0.975", 0.975),
        ("Backtest of 97.5% 1-day VaR", 0.975),
        ("VaR (95%)", 0.95),
        ("95% VaR and 99% VaR", 0.99),
        ("95% of limit used", 0.99),
    ],
)
def test_the_title_gives_the_level_of_a_bare_var(title, level):
    text = table(f"{title}\n\nDate,P&L,VaR", PNL, VAR)
    assert list(read(text).batches[0].var) == [level]
    assert list(read(text, level=0.9).batches[0].var) == [0.9]


def test_the_note_on_a_bare_var_names_the_column_that_was_read():
    notes = read(table("Date,P&L,VaR,VaR utilisation", PNL, VAR, [0.5] * 6)).notes
    assert "'VaR' names no level and was read at 0.99; see --level" in notes


def test_currencies_in_columns_must_agree():
    def text(currencies):
        return table("Date,P&L,P&L Ccy,VaR,VaR Ccy", PNL, ["USD"] * 6, VAR, currencies)

    assert "'VaR' is in GBP and 'P&L' in USD" in refusal(text(["USD"] * 5 + ["GBP"]))
    assert read(text(["USD"] * 6)).batches[0].var[0.99].tolist() == VAR


@pytest.mark.parametrize(("header", "var"), [("VaR (bps)", 210), ("VaR", 210), ("VaR (%)", 2.1)])
def test_returns_in_basis_points(header, var):
    (batch,) = read(table(f"Date,Return (bps),{header}", [-61, 35, 7, -120, 88], [var] * 5)).batches
    assert batch.values.tolist() == [-0.0061, 0.0035, 0.0007, -0.012, 0.0088]
    assert batch.var[0.99] == pytest.approx([0.021] * 5)
