"""Whose numbers they are, and of which day."""

import datetime as dt

import pytest

from tests.support.files import read, refusal, table, workbook

DAY = "date,pnl\n2024-03-11,5.5\n"
UP, DOWN = [100.5, 101.5, 102.5], [50.5, 49.5, 48.5]
DESKS = "desk,pnl,var_99\nEq,100.5,900\nCr,-50.25,400\n"


@pytest.mark.parametrize(
    ("name", "series"),
    [
        *(
            (name, "rates")
            for name in (
                *(
                    "20240311_rates",
                    "2024-03-11 rates",
                    "rates20240311",
                    "rates.2024.03.11",
                    "rates_2024_03_11",
                ),
                *(
                    "rates_11Mar2024",
                    "rates 11-Mar-24",
                    "rates March 11, 2024",
                    "rates_11.03.2024",
                    "rates_03112024",
                ),
                *(
                    "rates_240311",
                    "rates_20240311_183005",
                    "rates_20240311183005",
                    "rates_2024-03-11T18-30-05Z",
                ),
                *(
                    "rates_20240312_0615",
                    "rates_1710181805",
                    "rates_2024-03-11_v2",
                    "rates_20240311_FINAL (2)",
                ),
                *("rates_20240311-corrected", "rates (2024-03-11)", "rates_2024-03", "rates_Mar2024"),
                *("rates_2024-01-01_to_2024-03-11", "rates_2024年3月11日", "rates/2024-03-11"),
            )
        ),
        ("rates_2024-03-11_EOD_v3", "rates_EOD"),
        ("pnl_20240311_emea", "pnl_emea"),
        ("desk_1_11_03_2024", "desk_1"),
        ("desk_20240311_4100", "desk_4100"),
        ("px_20240311_000001", "px_000001"),
        *(
            (name, name)
            for name in ("600001", "fund_v2", "russell_2000", "CL_2024-06", "acct_19990105_pnl", "c_110101")
        ),
        ("UST_2054-02-15", "UST_2054-02-15"),
    ],
)
def test_what_varies_in_a_files_name_is_left_out(name, series):
    assert list(read(DAY, f"{name}.csv").series) == [series]


def test_a_futures_month_is_part_of_its_name():
    assert list(read(DAY + "2024-01-11,4.5\n", "ES_Mar2024.csv").series) == ["ES_Mar2024"]


@pytest.mark.parametrize(
    "header",
    [
        "NAV per share,Shares Outstanding",
        "Unit Price,Fund Size",
        "Redemption price,Rank",
        "NAV (HKD),AUM",
        "Yield,Volume",
    ],
)
def test_a_fields_header_names_no_series(header):
    result = read(table(f"Date,{header}", UP, DOWN), "fundA.csv")
    assert (list(result.series), result.values) == (["fundA"], UP)


def test_a_benchmark_beside_a_fund_is_a_series():
    assert list(read(table("Date,Fund NAV,SPY", UP, DOWN)).series) == ["Fund NAV", "SPY"]


def test_several_fields_keep_apart_within_a_file_and_between_files():
    text = table("Date,Yield,Spread", UP, DOWN)
    assert list(read(text, "bond.csv").series) == ["bond Yield", "bond Spread"]
    assert list(read(text, "bond.csv", columns=("Spread",)).series) == ["bond Spread"]


def test_bars_under_unknown_headers_are_one_instrument():
    close = [50.0, 49.4, 49.1, 49.5, 50.6, 50.1]
    bars = [[round(each + shift, 2) for each in close] for shift in (-0.1, 0.3, -0.4, 0)]
    text = table("วันที่,เปิด,สูงสุด,ต่ำสุด,ปิด", *bars)
    assert "choose the close with --column" in refusal(text)
    result = read(text, "PTT.csv", columns=("ปิด",))
    assert (list(result.series), result.values) == (["PTT"], close)
    assert len(read(table("date,AA,BB,CC,DD", *bars)).series) == 4


@pytest.mark.parametrize(
    ("sheets", "names"),
    [
        (["AAA", "BBB"], ["AAA", "BBB"]),
        (["7203", "Rates desk"], ["7203", "Rates desk"]),
        (["Sheet1", "Sheet2"], ["book Sheet1", "book Sheet2"]),
        (["Fund", "Benchmark"], ["book Fund", "book Benchmark"]),
        (["Prices", "Returns"], ["book", "book Returns"]),
        (["2023", "Jan 2024"], ["book", "book"]),
        (["AAA"], ["book"]),
    ],
)
def test_sheets(sheets, names):
    data = workbook(**dict.fromkeys(sheets, (["Date", "Close"], [dt.date(2024, 1, 2), 5.5])), Notes=[["x"]])
    assert [next(iter(read(data, "book.xlsx", sheet=sheet).series)) for sheet in sheets] == names


BLOCKS = "2024-01-02,10.5,,2024-01-03,20.5\n2024-01-03,10.6,,2024-01-04,20.6\n2024-01-04,10.7,,,\n"


@pytest.mark.parametrize(
    "top",
    [
        "A US Equity,,,B LN Equity,\nDate,PX_LAST,,Date,PX_LAST",
        ",A US Equity,,,B LN Equity\nDates,Last Price,,Dates,Last Price",
        "Security,A US Equity,,Security,B LN Equity\n"
        "Start,2024-01-01,,Start,2024-01-01\n\nDate,PX_LAST,,Date,PX_LAST",
        "Date,A US Equity,,Date,B LN Equity",
        "A US Equity,,,B LN Equity,",
    ],
)
def test_tables_side_by_side(top):
    text = f"{top}\n{BLOCKS}"
    result = read(text, kind="prices")
    assert [(name[0], date[-1], value) for name, _, date, value in result.events] == [
        *(("A", "2", 10.5), ("A", "3", 10.6), ("A", "4", 10.7), ("B", "3", 20.5), ("B", "4", 20.6))
    ]
    assert result.rejected == []
    for options in {"series": "B LN Equity"}, {"date_column": "4", "columns": ("5",)}:
        assert read(text, kind="prices", **options).events == result.events[3:]


def test_tables_side_by_side_that_begin_late_or_never():
    top = "A,,B,,C,\n" + "Date,PX_LAST," * 3
    result = read(f"{top}\n#N/A N/A,,2024-01-02,2.5,#N/A Invalid Security,\n2024-01-03,1.5,,,,\n")
    assert result.events == [("A", "price", "2024-01-03", 1.5), ("B", "price", "2024-01-02", 2.5)]
    assert "'C' was not read" in result.notes[0]


def test_a_var_under_the_same_dates_again_is_no_other_table():
    assert list(read("Date,P&L,Date,VaR 99\n2024-03-11,1,2024-03-11,9\n").batches[0].var) == [0.99]


@pytest.mark.parametrize("title", ["Fund: A Index", "Security,A Index", "A Index"])
def test_a_title_names_what_a_download_does_not(title):
    assert list(read(f"{title}\n{DAY}", "export (2).csv").series) == ["A Index"]
    assert list(read(f"{title}\n{DAY}", "alpha.csv").series) == ["alpha"]
    assert list(read(f"{title}\npnl,var_99\n5.5,9\n", "pnl_20240311.csv").series) == ["A Index"]


def test_a_code_names_the_one_row_of_a_days_report():
    assert list(read("cost_centre,pnl\n4100,1.5\n", "c_20240311.csv").series) == ["4100"]


def test_tables_side_by_side_need_names():
    assert "no name" in refusal(f"Date,PX_LAST,,Date,PX_LAST\n{BLOCKS}")


@pytest.mark.parametrize("header", ["cost_centre", "Desk", "Book ID", "Account", "证券代码"])
def test_numeric_codes_name_series(header):
    rows = [f"2024-03-1{day},{code},{day}.5" for day in (1, 2) for code in ("0410", "4200")]
    assert list(read("\n".join([f"date,{header},pnl", *rows])).series) == ["0410", "4200"]


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [("ccy", "EUR", "USD"), ("segment", 1, 2), ("book", "A", "B"), ("note", "", "late")],
)
def test_rows_that_an_unread_column_tells_apart_are_not_merged(header, first, second):
    rows = f"2024-03-11,R,{first},1.5\n2024-03-11,R,{second},2.5\n"
    rows += f"2024-03-11,F,{first},3.5\n2024-03-11,G,{first},3.5\n"
    text = (
        f"date,ticker,{header},pnl\n" + rows + rows.replace("-11", "-12").replace(f"R,{second}", f"H,{first}")
    )
    assert f"--series-column 'ticker+{header}'" in refusal(text)
    assert f"R {second}" in read(text, series_column=f"ticker+{header}").series
    assert read(text, roles=(f"{header}=ignore",)).values[:2] == [1.5, 2.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,measure,value\n2024-03-11,PnL,-5.5\n2024-03-11,VaR99,9.5\n", "what each row measures"),
        ("date,desk,type,value\n2024-03-11,R,P&L,-5.5\n2024-03-11,R,VaR,9.5\n", "what each row measures"),
        ("date,horizon,pnl,var_99\n2024-03-11,1,-5.5,9\n2024-03-11,10,-5.5,28\n", "'horizon'"),
        ("date,Kontonr,Saldo\n2024-03-11,1,-5.5\n2024-03-11,2,-6.5\n", "'Kontonr'"),
        ("date,revision,pnl\n2024-03-11,2,-5.5\n2024-03-11,1,-6.5\n", "'revision'"),
        (f"AAA\n{table('Date,PX_LAST', UP)}\nBBB\n{table('Date,PX_LAST', DOWN)}", "another table"),
    ],
)
def test_other_rows_that_are_no_corrections(text, cause):
    assert cause in refusal(text, kind="pnl")


def test_a_correction_with_another_volume_is_one():
    result = read(",date,close,volume\n0,2024-03-11,5.5,100\n1,2024-03-11,5.6,120\n")
    assert result.values == [5.5, 5.6]
    assert "the later one counts" in result.notes[0]


@pytest.mark.parametrize(
    ("title", "name", "options"),
    [
        ("", "desks_2024-03-11.csv", {}),
        ("", "11Mar24 desks.csv", {}),
        ("", "desks_11-03-2024.csv", {"date_format": "day-first"}),
        ("", "desks_2024-03-12.csv", {"date": "2024-03-11"}),
        ("Daily P&L\nCOB date:,2024-03-11\n\n", "desks_2024-03-12.csv", {}),
        ("P&L as of 11 March 2024\nRun on 12 March 2024\n", "desks.csv", {}),
        ("Generated,2024-03-12 06:00\nBusiness date,20240311\n", "desks.csv", {}),
        ('"Risk report, March 11th 2024"\n', "desks.csv", {}),
        ("Report 11/03/2024\n", "desks_20240311.csv", {}),
        ("Printed 2024-03-12\n", "desks_20240311.csv", {}),
    ],
)
@pytest.mark.parametrize("delimiter", ",;")
def test_a_date_outside_the_rows(title, name, options, delimiter):
    result = read((title + DESKS + "\nEnd of report\n").replace(",", delimiter), name, **options)
    assert result.events == [("Eq", "pnl", "2024-03-11", 100.5), ("Cr", "pnl", "2024-03-11", -50.25)]
    assert result.rejected == []


def test_units_totals_and_blanks_in_a_days_report():
    text = "desk,pnl,var_99\n-,USD,USD k\nFx,n/a,n/a\nEq,100.5,0.9\nTotal,100.5,0.9\n"
    result = read(text, "desks_20240311.csv")
    assert (result.events, result.rejected) == ([("Eq", "pnl", "2024-03-11", 100.5)], [])
    assert result.batches[0].var[0.99].tolist() == [900]


def test_a_summary_below_dated_rows_is_no_days_report():
    text = table("Date,Close", UP) + "\nStatistic,Return,Days\nMean,0.01,3\n"
    assert read(text, "x_20240103.csv").values == UP


def test_rows_without_dates_and_the_options():
    text = "centre,maturity,x\n4100,2030-01-15,1.5\n4200,2031-01-15,2.5\n"
    result = read(text, date="2024-03-11", series_column="1", columns=("3",), kind="pnl")
    assert result.events == [("4100", "pnl", "2024-03-11", 1.5), ("4200", "pnl", "2024-03-11", 2.5)]
    assert "--date" in refusal(DESKS)
    assert "2024-03-11 or 2024-11-03" in refusal(DESKS, "desks_11-03-2024.csv")
    assert "no dates" in refusal("pnl\n1.5\n2.5\n", "desk_2024-03-11.csv")
    assert "does not replace" in read(DAY, date="2020-01-01").notes[0]


@pytest.mark.parametrize(("name", "date"), [("uk_2024-03-01", "2024-03-01"), ("us_20240104", "2024-01-03")])
def test_a_files_name_settles_day_and_month(name, date):
    text = "date,pnl\n01/03/2024,5.5\n"
    assert read(text, f"{name}.csv").dates == [date]
    assert "--date-format" in refusal(text, "x_2024-06-30.csv")


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("rates_Mon_11_Mar_2024.csv", "rates"),
        ("rates 2024-03-11 Monday.csv", "rates"),
        ("MON_20240311.csv", "MON"),
        ("rates_Sun_20240311.csv", "rates_Sun"),
        ("/in/rates/2024/03/20240311.csv", "rates"),
        ("/in/rates/2024/03/11/20240311.csv", "rates"),
        ("/in/rates/2024-03/20240311.csv", "rates"),
        ("/in/desks/03/20240311.csv", "03"),
        ("/in/7203/20240311.csv", "7203"),
    ],
)
def test_weekdays_and_dated_folders_are_no_part_of_a_name(path, name):
    assert list(read("Date,PnL\n2024-03-11,5\n", path).series) == [name]


@pytest.mark.parametrize("titles", [("Fund: Alpha", "Fund: Beta"), ("Rates", "FX")])
@pytest.mark.parametrize("date", ["2024-03-11", "2024-03-12"])
def test_a_table_below_another_title_is_not_merged(titles, date):
    text = f"{titles[0]}\nDate,PnL\n2024-03-11,5\n\n{titles[1]}\nDate,PnL\n{date},7\n"
    assert "another table begins on line 5" in refusal(text)


def test_a_title_that_each_page_repeats_is_one_series():
    page = "Fund: Alpha\nDate,PnL\n2024-03-1{0},{0}\n\n".format
    assert read(page(1) + page(2)).values == [1, 2]
