import numpy as np
import pytest

from tests.support.files import read, refusal, table

UP, DOWN = [100.5, 101.5, 102.5], [50.5, 49.5, 48.5]
RETURNS, PNL, VAR = [0.01, -0.02, 0.005], [1200.5, -3400.5, 560.5], [2500.5, 2600.5, 2700.5]


@pytest.mark.parametrize(
    ("header", "kind"),
    [
        ("Date,Close,Adj Close", "price"),
        ("DATE,CLOSE,ADJ_CLOSE", "price"),
        ("date,close,adjClose", "price"),
        ("Index,AAPL.Close,AAPL.Adjusted", "price"),
        ("Date,Prev Close,Close*", "price"),
        (
            "Date,Close Close price adjusted for splits.,Adj Close Adjusted close price adjusted for all",
            "price",
        ),
        ("Date,Change %,Price", "price"),
        ("Datum,Eröffnung,Schlusskurs", "price"),
        ("Date,Ouverture,Clôture", "price"),
        ("Fecha,% var.,Último", "price"),
        ("Data,Apertura,Chiusura", "price"),
        ("Data,Otwarcie,Zamknięcie", "price"),
        ("Datum,Hoog,Slotkoers", "price"),
        ("<DATE>,<OPEN>,<CLOSE>", "price"),
        ("Dates,PX_OPEN,PX_LAST", "price"),
        ("Date,Price Index,Total Return Index", "price"),
        ("Date,Cumulative P&L,Daily P&L (USD)", "pnl"),
        ("Date,Benchmark PnL,PnL", "pnl"),
        ("date,volume,level", "level"),
    ],
)
def test_the_best_column_is_chosen(header, kind):
    result = read(table(header, DOWN, UP))
    assert (result.series, result.values) == ({"data": kind}, UP)


@pytest.mark.parametrize(
    ("header", "kind"),
    [("Rendite", "return"), ("LogReturn", "log_return"), ("pct_change", "return"), ("value", "return")],
)
def test_returns_by_header_or_by_values(header, kind):
    result = read(table(f"date,{header}", RETURNS))
    assert (result.series, result.values) == ({"data": kind}, RETURNS)


def test_options_choose_another_column():
    text = table("date,close,adj close,return", DOWN, UP, RETURNS)
    assert read(text).values == RETURNS
    assert read(text, kind="prices").values == UP
    assert read(text, columns=("CLOSE",)).values == DOWN
    assert read(text, columns=("2",)).values == DOWN
    assert "'adj close'" in refusal(text, columns=("last",))


@pytest.mark.parametrize(
    "names",
    [
        ["SPY", "TLT", "GLD"],
        ["AAPL", "LOW", "MSFT"],
        ["ES", "NQ", "CL"],
        ["GC", "PL", "SI"],
        ["7203", "6758", "9984"],
        ["Absolute Return Fund", "High Yield", "Global Macro"],
        ["Fund A", "Fund B", "Portfolio"],
        ["=1+1", "<b>x</b>", "../x"],
    ],
)
def test_wide(names):
    result = read(table(",".join(["Date", *names]), UP, DOWN, UP))
    assert (result.series, result.values) == (dict.fromkeys(names, "price"), UP + DOWN + UP)


def test_wide_with_fields_and_a_late_start():
    result = read(table("date,A_open,A_close,B_open,B_close", DOWN, UP, DOWN, ["", *UP[1:]]))
    assert (list(result.series), result.values) == (["A", "B"], UP + UP[1:])


@pytest.mark.parametrize(
    "header",
    [
        "Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,",
        ",Close,Close,Open,Open\n,A,B,A,B\nDate,,,,",
        "Date,Close,Close,Open,Open\n,A,B,A,B",
        ",Close,,Open,\nDate,A,B,A,B",
    ],
)
def test_a_row_of_fields_and_a_row_of_tickers(header):
    text = table(header, UP, DOWN, VAR, VAR)
    assert (list(read(text).series), read(text).values) == (["A", "B"], UP + DOWN)
    assert read(text, columns=("Open",)).values == VAR + VAR
    assert read(text, columns=("B",)).values == read(text, series="B").values == DOWN


def test_tickers_above_fields():
    result = read(table("Ticker,LOW,LOW,B,B\nPrice,Low,Close,Low,Close\nDate,,,,", VAR, UP, VAR, DOWN))
    assert (list(result.series), result.values) == (["LOW", "B"], UP + DOWN)


@pytest.mark.parametrize("header", ["series,date,return", "Ticker,Datum,Rendite", "Kunde,date,return", ""])
def test_long_rows_are_grouped_and_sorted(header):
    rows = "B,2024-01-03,0.03\nA,2024-01-03,-0.02\nA,2024-01-02,0.01\nB,2024-01-02,-0.04\nA,2024-01-03,0.05\n"
    result = read(f"{header}\n{rows}")
    assert result.values == [-0.04, 0.03, 0.01, -0.02, 0.05]
    assert [(b.series, b.positions.tolist(), b.snapshot) for b in result.batches] == [
        ("B", [5, 2], True),
        ("A", [4, 3, 6], True),
    ]


@pytest.mark.parametrize("header", [",date,SPX", "No.,date,SPX", "id,date,SPX", '"date","SPX"'])
def test_row_numbers_are_no_series(header):
    rows = "".join(f"{n},2024-01-0{n},{price}\n" for n, price in enumerate(UP, 1))
    assert read(f"{header}\n{rows}").series == {"SPX": "price"}


def test_the_symbol_names_a_series_of_the_indian_exchange():
    assert read("Symbol,Series,Date,Close Price\nTCS,EQ,02-Jan-2024,3783.2\n").series == {"TCS": "price"}


def test_a_central_banks_facts_between_header_and_data():
    text = (
        ";Y10;Y10_FLAGS\nEinheit;Prozent;\nStand vom;17.01.2024;\n2024-01-12;2,21;\n2024-01-13;.;Kein Wert\n"
    )
    result = read(text, kind="levels")
    assert (result.events, result.rejected) == ([("Y10", "level", "2024-01-12", 2.21)], [])


def test_an_unread_column_is_pointed_out():
    assert read(table("date,pnl,Rates", PNL, VAR)).notes == [
        "not read: 'Rates'; choose columns with --column"
    ]


def test_the_series_option_names_or_picks():
    assert list(read(table("date,return", RETURNS), series=" mine ").series) == ["mine"]
    wide = table("date,A,B", UP, DOWN)
    assert read(wide, series="B").values == DOWN
    assert list(read(wide, series="mine", columns=("B",)).series) == ["mine"]
    assert "none of them" in refusal(wide, series="mine")
    assert "renamed" in read("series,date,return\nA,2024-01-02,0.01\n", series="B").notes[0]


@pytest.mark.parametrize("name", ["spx.csv", "spx (2).CSV", "spx_2024-01-03.csv", "spx_20240103.csv.gz"])
def test_the_file_names_a_lone_series(name):
    assert list(read(table("date,return", RETURNS), name).series) == ["spx"]


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("var_99", 0.99),
        ("VaR 97.5%", 0.975),
        ("var_975", 0.975),
        ("var_97_5", 0.975),
        ("VaR95", 0.95),
        ("var_0.999", 0.999),
        ("99% 1-day VaR (USD)", 0.99),
        ("VaR 5%", 0.95),
        ("Value at Risk 95", 0.95),
    ],
)
def test_var_levels(header, level):
    result = read(table(f"date,P&L,{header}", PNL, VAR), level=0.9)
    assert {key: var.tolist() for key, var in result.batches[0].var.items()} == {level: VAR}
    assert result.notes == []


def test_a_bare_negative_var():
    text = table("date,pnl,VaR", PNL, [-var for var in VAR])
    result = read(text)
    assert result.batches[0].var[0.99].tolist() == VAR
    assert "read at 0.99" in result.notes[0]
    assert "negative" in result.notes[1]
    assert list(read(text, level=0.95).batches[0].var) == [0.95]
    assert list(read(table("date,pnl,var,confidence", PNL, VAR, ["95%"] * 3)).batches[0].var) == [0.95]


def test_a_desk_with_every_figure():
    header = "Date,Hypothetical P&L,Actual P&L,RTPL,VaR 99,VaR 97.5,ES 97.5,10d VaR 99,VaR limit"
    columns = [np.array(PNL) + n for n in range(8)]
    (batch,) = read(table(header, *columns)).batches
    figures = [batch.hypothetical_pnl, batch.values, batch.risk_theoretical_pnl, *batch.var.values()]
    np.testing.assert_array_equal([*figures, batch.es[0.975]], columns[:6])
    assert list(batch.var) == [0.99, 0.975]


def test_each_desk_gets_its_own_var():
    text = table("date,Rates PnL,FX PnL,FX VaR 99,Rates VaR 99", PNL, PNL, VAR, UP)
    assert {b.series: b.var[0.99].tolist() for b in read(text).batches} == {"Rates": UP, "FX": VAR}
    assert read(text, columns=("FX PnL",)).batches[0].var[0.99].tolist() == VAR


def test_a_blank_pnl_is_a_missing_day_only_beside_a_var():
    result = read(table("date,pnl,var_99", [5.5, "", "N/A", "", "NaN", 7.5], [9, 9, 9, "", 9, ""]))
    assert result.values == [5.5, None, None, 7.5]
    assert list(result.reasons) == [6]
    assert "skipped 1 blank value" in result.summary
    assert "no figure on 1 of the 4 days" in result.notes[0]


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("date,PnL (USD),PnL (EUR),x", "--column"),
        ("date,open,high,low", "--column"),
        ("date,A,A,B", "two columns are named 'A'"),
        ("date,A,B,VaR 99", "could belong to any of"),
        ("date,pnl,var_99,VaR 99%", "the same figure"),
        ("date,loss,var_99,volume", "a loss must be negative"),
        ("", "--column NUMBER"),
    ],
)
def test_doubt_about_columns_is_refused(header, cause):
    assert cause in refusal(table(header, UP, DOWN, VAR))


def test_series_with_dates_of_their_own():
    text = table("Date,A,Date,B", UP, ["2024-02-01", "2024-02-02", "2024-02-03"], DOWN)
    assert read(text).dates[2:4] == ["2024-01-03", "2024-02-01"]
    assert read(text).series == {"A": "price", "B": "price"}
    assert read(text, date_column="3", columns=("B",)).events[0] == ("B", "price", "2024-02-01", 50.5)


def test_intraday_rows_are_refused():
    rows = [f"2024-01-{day:02} {hour}:00,{100 + hour}" for day in range(1, 8) for hour in (10, 11, 12)]
    assert "one row a day" in refusal("\n".join(["time,close", *rows]))


@pytest.mark.parametrize("filler", ["NaN", "nan", "#VALUE!", "#DIV/0!", "#N/A Invalid Security"])
def test_a_series_that_begins_with_errors_is_not_lost(filler):
    returns = [0.01, -0.02] * 20
    result = read(table("date,A,B", returns, [filler] * 30 + returns[30:]))
    assert [value for name, *_, value in result.events if name == "B"] == returns[30:]
    assert len(result.rejected) == 30


def test_a_var_is_read_however_long_its_warm_up():
    (batch,) = read(table("date,pnl,var_99", [100, -200] * 260, ["NaN"] * 500 + [450] * 20)).batches
    assert batch.var[0.99][500:].tolist() == [450] * 20


@pytest.mark.parametrize("header", ["date,A,B", "date,Rates PnL,FX PnL", "date,return,var_99"])
def test_a_column_that_begins_with_text_is_not_left_out_in_silence(header):
    (note,) = read(table(header, [0.01, -0.02] * 200, ["pending"] * 390 + [0.03] * 10)).notes
    assert note == f"not read, as the first cells hold text: '{header.rpartition(',')[2]}'"
