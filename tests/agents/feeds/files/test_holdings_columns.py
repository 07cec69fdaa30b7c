"""A fund's file is read rightly or refused, whatever its columns are called."""

import pytest

from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_file
from schemas.arrays import to_date
from schemas.errors import InputError

DAY = "2024-03-05"


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / f"f_{DAY}.csv").write_text(text)
        with read_file(tmp_path / f"f_{DAY}.csv", ReadOptions(**options)) as contents:
            parcels = list(contents.parcels())
        return [
            *[
                (str(to_date(day.day)), day.kind, day.by_member())
                for each in parcels
                for day in each.holdings
            ],
            *{batch.kind for each in parcels for batch in each.batches},
            *[rejected.reason for each in parcels for rejected in each.rejected],
        ]

    return read


def table(columns, x, y, keys="fund,date,ticker"):
    return f"{keys},{columns}\nf,{DAY},X,{x}\nf,{DAY},Y,{y}\n"


def held(kind, x, y):
    return [(DAY, kind, pytest.approx({"X": x, "Y": y}))]


@pytest.mark.parametrize(
    "case",
    [
        "L/S,L,S",
        "LongShort,LONG,SHORT",
        "Position Type,Long,Short",
        "Position,L,S",
        "Sign,+,-",
        "Type,,Short",
    ],
)
def test_a_column_of_sides_is_applied(read, case):
    label, long, short = case.split(",")
    assert read(table(f"{label},market value", f"{long},9", f"{short},4")) == held("position", 9, -4)


def test_a_short_far_down_the_table_is_found(read):
    rows = "".join(f"f,{DAY},M{i},,1\n" for i in range(12_000))
    ((_, _, amounts),) = read(f"fund,date,ticker,Pos,qty\n{rows}f,{DAY},Y,S,4\n")
    assert amounts["Y"] == -4


def test_an_unknown_side_rejects_its_day(read):
    (reason,) = read(table("L/S,qty", "S,9", "?,4"))
    assert "neither long nor short" in reason


@pytest.mark.parametrize(
    ("columns", "x", "y", "reason"),
    [
        ("Term,qty", "Long,9", "Short,4", "'Term' may say which holdings are short"),
        ("Flag,qty", "L,9", "S,4", "'Flag' may say"),
        ("Is Short,qty", "N,9", "Y,4", "'Is Short' may say"),
        ("Quantity,Short Quantity", "9,0", "0,4", "'Short Quantity' may say"),
        ("side,L/S,qty", "long,L,9", "long,S,4", "remove one"),
        ("side,qty", "long,9", "-,4", "a dash"),
        ("Buy/Sell,quantity", "S,9", "S,4", "trades are not holdings"),
        ("side,quantity,price", "B,9,10", "S,4,11", "trades are not holdings"),
        ("What,quantity", "Dividend,9", "SELL,4", "trades are not holdings"),
        ("Trade ID,quantity", "1,9", "2,-4", "trades are not holdings"),
        ("B/S,size,price", "B,9,10", "S,4,11", "trades are not holdings"),
        ("Stake", "60", "61", "no known amount among 'Stake'"),
        ("Value", "60", "61", "no known amount"),
        ("NAV contribution", "60", "61", "no known amount"),
        ("Gross exposure", "60", "61", "no known amount"),
        ("Weight (benchmark)", "0.6", "0.4", "no known amount"),
        ("Holding,Price", "60,10", "61,11", "no known amount among 'Holding'"),
        ("% of NAV", "0.6", "0.4", "--no-percent if it means 60%"),
        ("Market Value,Notional", "900,900", "3,5000", "far above 'Market Value' for 'Y'"),
        ("MV,Dr/Cr", "9,DR", "4,CR", "'Dr/Cr' may say"),
        ("MV,Put/Call", "9,", "4,Put", "marks puts"),
        ("Stake,Cost Price", "60,10", "61,11", "no known amount"),
        ("CurrencyPrimary,Notional", "USD,9", "JPY,600", "own currency"),
        ("Quantity,Multiplier", "9,1", "4,50", "'Multiplier' is not applied"),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, columns, x, y, reason):
    with pytest.raises(InputError, match=reason):
        read(table(columns, x, y))


def test_shorts_under_a_title_of_their_own_need_their_sign(read):
    text = f"fund,date,ticker,mv\nf,{DAY},X,9\nShort positions\nf,{DAY},Y,"
    assert read(text + "-4") == held("position", 9, -4)
    with pytest.raises(InputError, match="section 'Short positions'"):
        read(text + "4")


def test_a_total_by_a_longer_name_is_no_member(read):
    ((_, _, amounts),) = read("member,mv\nX,9\nTotal Return Fund,9\nAccount Total,18\n")
    assert amounts == {"X": 9, "Total Return Fund": 9}


def test_holdings_that_are_read_as_series_get_a_note(tmp_path):
    (tmp_path / "a.csv").write_text(table("quantity,Daily P&L", "9,-3", "4,2"))
    with read_file(tmp_path / "a.csv", ReadOptions()) as contents:
        assert "no holdings were read; if it lists holdings, call 'ticker' `member`" in contents.notes


def test_rows_that_are_dated_by_their_trade_are_trades(read):
    with pytest.raises(InputError, match="trades are not holdings"):
        read(table("Quantity,Price", "9,10", "-4,11", "Account,Trade Date,Symbol"))


@pytest.mark.parametrize(
    ("kind", "scale", "labels"),
    [
        ("weight", 0.01, "% of NAV,% net assets,weight %,pct,NAV %,Market Value %,Exposure (% NAV),PctOfNav"),
        ("weight", 0.01, "% of Portfolio,Percent of Total Net Assets,Portfolio %,weight_pct,% Of Account"),
        ("weight", 1e-4, "Weight (bps),bps of NAV"),
        ("position", 1, "exposure,Net Exposure,notional,MV,MarketValue,Mkt Val USD,base_mv"),
        ("position", 1e6, "Market Value USD mn,MV (m)"),
        ("quantity", 1, "units,nominal,Shares Held,No. of shares"),
    ],
)
def test_common_headers_of_amounts(read, kind, scale, labels):
    for label in labels.split(","):
        assert read(table(label, 60, -40)) == held(kind, 60 * scale, -40 * scale), label


@pytest.mark.parametrize(
    "keys",
    ["Account,As of,Symbol", "Fund Code,Date,Security ID", "PortfolioName,Date,CUSIP", "Fund,Date,Name"],
)
def test_common_headers_of_portfolios_and_members(read, keys):
    assert read(table("% of NAV", 60, 40, keys)) == held("weight", 0.6, 0.4)


def test_the_users_word_on_percent_overrides_the_header(read):
    assert read(table("% of NAV", 0.6, 0.4), percent=False) == held("weight", 0.6, 0.4)
    assert read(table("% of NAV", 0.6, 0.4), percent=True) == held("weight", 0.006, 0.004)


def test_amounts_without_a_portfolio_column_are_not_guessed_to_be_prices(read):
    assert read("ticker,% of NAV\nX,60\nY,40\n") == held("weight", 0.6, 0.4)
    with pytest.raises(InputError, match="may give holdings or prices"):
        read(f"date,ticker,market value\n{DAY},X,60\n")


def test_a_brokers_statement_is_no_table_of_daily_pnl(read):
    text = "Symbol,Date Acquired,Quantity,Price,Market Value,Unrealized Gain/Loss\n"
    assert read(text + "X,2020-01-02,9,10,90,7\nY,2021-05-03,4,11,44,-2\n") == held("position", 90, 44)


@pytest.mark.parametrize(
    ("columns", "cells", "options", "kind"),
    [
        ("desk,pnl", "d,-5", {}, "pnl"),
        ("book,series,return", "b,X,0.01", {}, "return"),
        ("book,series,value", "b,X,100", {}, "price"),
        ("book,ticker,exposure,pnl", "b,X,900,-5", {}, "pnl"),
        ("fund,ticker,close", "f,X,100", {}, "price"),
        ("fund,isin,NAV,units", "f,X,100,5000", {}, "price"),
        ("fund,ticker,value", "f,X,100", {"kind": "prices"}, "price"),
        ("fund,ticker,pct", "f,X,0.5", {"kind": "returns", "percent": True}, "return"),
        ("symbol,side,quantity,price", "X,buy,5,100", {}, "price"),
        ("Fund,Asset,Other", "100.5,20.5,30.5", {}, "price"),
    ],
)
def test_tables_of_series_stay_so(read, columns, cells, options, kind):
    rows = "".join(f"2024-03-0{day},{cells}\n" for day in range(4, 9))
    assert read(f"date,{columns}\n{rows}", **options) == [kind]
