"""Workbooks, Parquet and pandas objects."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_frame
from schemas.errors import InputError
from tests.support.files import drain, read, refusal, workbook

DATES = [dt.date(2024, 1, day) for day in (2, 3, 4)]
RETURNS = [0.0125, -0.0007, 0.1 / 3]
ROWS = [["Date", "Return"], *zip(DATES, RETURNS, strict=True)]


def frame(data, **options):
    return drain(read_frame(data, ReadOptions(**options)))


def test_a_workbook_with_a_cover_sheet_and_a_title():
    data = workbook(
        Cover=[["Risk report"], ["As of", DATES[2]]], Data=[["Returns"], [], *ROWS, ["Total", 0.04]]
    )
    result = read(data, "book.xlsx")
    assert result.values == pytest.approx(RETURNS, rel=1e-15)
    assert (result.batches[0].positions.tolist(), result.rejected) == ([4, 5, 6], [])
    assert "sheet 'Data'" in result.summary


def test_cells_shown_as_percent_are_not_divided_again():
    data = workbook("0.00%", Data=[["Date", "Return %"], *ROWS[1:3]])
    assert read(data).values == read(data, percent=True).values == RETURNS[:2]


def test_text_beside_real_numbers():
    rows = [["Date", "Close"], [DATES[0], 1.234], ["03.01.2024", "1,25"], [DATES[2], "#REF!"]]
    result = read(workbook(Data=rows))
    assert (result.values, list(result.reasons)) == ([1.234, 1.25], [4])
    assert result.dates[1] == "2024-01-03"


def test_two_tables_need_a_choice():
    data = workbook(One=ROWS, Two=ROWS[:2])
    assert "--sheet" in refusal(data)
    assert read(data, sheet="two").values == read(data, sheet="2").values == RETURNS[:1]
    assert "'One', 'Two'" in refusal(data, sheet="Three")


def test_parquet_keeps_the_local_date_of_its_index():
    index = pd.DatetimeIndex(DATES, tz="Asia/Tokyo")
    data = pd.DataFrame({"A": RETURNS, "B": [np.nan, -0.01, 0.02]}, index).to_parquet()
    result = read(data)
    assert result.values == [*RETURNS, -0.01, 0.02]
    assert result.dates[:3] == list(map(str, DATES))
    assert "damaged" in refusal(data[:-20])


def test_a_series():
    data = pd.Series([np.nan, *RETURNS], pd.date_range("2024-01-01", periods=4))
    assert (frame(data).series, frame(data).values) == ({"series": "return"}, RETURNS)
    assert frame(data.rename("SPX")).series == {"SPX": "return"}
    assert frame(data.to_period("D"), series="mine", kind="pnl").series == {"mine": "pnl"}


def test_a_long_frame_with_or_without_an_index():
    data = pd.DataFrame({"series": ["A", "B", "A"], "date": DATES, "pnl": [1, 2, np.inf], "var_99": 5})
    for each in (data, data.set_index(["series", "date"]), data.astype({"series": "category"})):
        result = frame(each)
        assert result.events == [("A", "pnl", "2024-01-02", 1), ("B", "pnl", "2024-01-03", 2)]
        assert list(result.reasons) == [3]


def test_a_frame_from_yfinance():
    columns = pd.MultiIndex.from_product([["Close", "Volume"], ["A", "B"]], names=["Price", "Ticker"])
    result = frame(pd.DataFrame(np.arange(100.0, 112).reshape(3, 4), pd.DatetimeIndex(DATES), columns))
    assert (result.series, result.values) == ({"A": "price", "B": "price"}, [100, 104, 108, 101, 105, 109])


@pytest.mark.parametrize("data", [pd.DataFrame(), pd.Series(RETURNS)])
def test_a_frame_without_dates_is_refused(data):
    with pytest.raises(InputError, match=r"empty|no column of dates"):
        frame(data)
