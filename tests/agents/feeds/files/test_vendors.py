"""Layouts that vendors write, each with the same three closes."""

import io
import json
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from tests.support.files import read, refusal, table

DATES = ["2024-01-01", "2024-01-02", "2024-01-03"]
SECONDS = [1704067200 + 86400 * day for day in range(3)]
CLOSE, OTHER = [150.5, 151.25, 149.75], [150.0, 151.0, 149.5]
ROWS = list(zip(DATES, SECONDS, CLOSE, strict=True))
RECORDS = [{"date": date, "open": 150, "close": close} for date, _, close in ROWS]
BARS = [
    {"t": time * 1000, "o": 150, "h": 152, "l": 149, "c": close, "v": 9, "vw": 150.1}
    for _, time, close in ROWS
]
KLINES = [
    [time * 1000, "150", "152", "149", str(close), "9", time * 1000 + 86399999, "1350"]
    for _, time, close in ROWS
]
FRAME = pd.DataFrame({"Open": OTHER, "Close": CLOSE}, pd.DatetimeIndex(DATES))


def prices(name):
    return [(name, "price", date, close) for date, _, close in ROWS]


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("日期,开盘价,收盘价", "gbk"),
        ("交易日期,前收盘,收盘价(元)", "gbk"),
        ("净值日期,累计净值,单位净值", "gbk"),
        ("日期,開盤價,收盤價", "big5"),
        ("日付,終値,調整後終値", "cp932"),
        ("年月日,純資産総額（百万円）,基準価額（円）", "cp932"),  # noqa: RUF001
        ("날짜,시가,종가", "cp949"),
        ("일자,거래량,종가", "cp949"),
    ],
)
def test_east_asian_headers_and_their_code_pages(header, encoding):
    for each in (encoding, "utf-8"):
        assert read(table(header, OTHER, CLOSE).encode(each)).events == prices("data")


def test_a_refusal_under_a_guessed_code_page_names_the_option():
    assert "--encoding" in refusal(table("甲,乙,乙", OTHER, CLOSE).encode("gbk"))


DOCUMENTS = {
    "records": ("data", RECORDS),
    "records with a series": ("ABC", [{"series": "ABC", **each} for each in RECORDS]),
    "records with a symbol": ("ABC", [{"symbol": "ABC", **each} for each in RECORDS]),
    "wrapped": ("ABC", {"symbol": "ABC", "historical": RECORDS}),
    "wrapped events": ("ABC", {"data": [{"series": "ABC", "date": d, "price": c} for d, _, c in ROWS]}),
    "with metadata": (
        "ABC",
        {"meta": {"symbol": "ABC", "updated": "2024-02-01"}, "values": RECORDS, "status": "ok"},
    ),
    "by date": (
        "ABC",
        {
            "Meta Data": {"2. Symbol": "ABC", "3. Last Refreshed": "2024-01-03"},
            "Time Series (Daily)": {d: {"4. close": "1", "5. adjusted close": str(c)} for d, _, c in ROWS},
        },
    ),
    "bare by date": ("data", dict(zip(DATES, CLOSE, strict=True))),
    "bars": ("ABC", {"ticker": "ABC", "results": BARS, "count": 3}),
    "bars by ticker": ("ABC", {"bars": {"ABC": BARS}, "next_page_token": None}),
    "columns": ("data", {"c": CLOSE, "o": OTHER, "s": "ok", "t": SECONDS}),
    "chart": (
        "ABC",
        {
            "chart": {
                "result": [
                    {
                        "meta": {
                            "symbol": "ABC",
                            "gmtoffset": 39600,
                            "regularMarketTime": SECONDS[-1],
                            "validRanges": ["1d"],
                        },
                        "timestamp": [time - 3600 for time in SECONDS],
                        "indicators": {"quote": [{"close": OTHER}], "adjclose": [{"adjclose": CLOSE}]},
                    }
                ],
                "error": None,
            }
        },
    ),
    "named cells": (
        "ABC",
        {
            "dataset": {
                "dataset_code": "ABC",
                "column_names": ["Date", "Close"],
                "data": [[d, c] for d, _, c in ROWS],
            }
        },
    ),
    "pairs": (
        "data",
        {"prices": [[t * 1000, c] for _, t, c in ROWS], "market_caps": [[t * 1000, 9e9] for t in SECONDS]},
    ),
    "klines": ("data", KLINES),
    **{
        f"pandas {orient}": ("data", json.loads(FRAME.to_json(orient=orient, date_format="iso")))
        for orient in ("split", "index", "columns", "table")
    },
}


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("shape", DOCUMENTS)
def test_json_documents(shape, indent):
    name, document = DOCUMENTS[shape]
    result = read(json.dumps(document, indent=indent), "data.json")
    assert (result.events, result.rejected) == (prices(name), [])


def test_json_of_several_instruments():
    for document in ({"A": RECORDS, "B": RECORDS}, [{"symbol": name, "rows": RECORDS} for name in "AB"]):
        assert read(json.dumps(document)).events == prices("A") + prices("B")


def test_json_lines_without_a_series():
    lines = [json.dumps({"date": date, "pnl": close, "var": {"0.99": 400}}) for date, _, close in ROWS]
    result = read("\n".join([lines[0], '{"date": "2024', *lines[1:], "{oops: 1"]), series="X")
    assert (result.series, result.values, list(result.reasons)) == ({"X": "pnl"}, CLOSE, [2, 5])
    assert result.batches[0].var[0.99].tolist() == [400] * 3


def test_a_misspelt_event_is_still_rejected_as_one():
    assert "no value" in read('{"series": "A", "date": "2024-01-02", "retrun": -0.01}\n').reasons[1]


def test_a_vendors_error_is_quoted():
    assert "rate limit" in refusal('{"Note": "rate limit reached"}')


def test_klines_without_a_header():
    text = "".join(",".join(map(str, row)) + "\n" for row in KLINES)
    assert read(text, "BTCUSDT-1d-2024-01.csv").events == prices("BTCUSDT-1d")
    assert read(
        "Open time,Open,High,Low,Close,Volume,Close time,Quote asset volume\n" + text
    ).events == prices("data")
    hourly = "".join(f"{SECONDS[0] + 3600 * n},150,152,149,150.{n},9,{SECONDS[1] + n}\n" for n in range(24))
    assert "one row a day" in refusal(hourly)


def test_crsp():
    rows = "10001,20240102,11,-15.5,C\n10001,20240103,11,15.75,0.016\n10001,20240104,11,-15.6,-66.0\n"
    text = "PERMNO,date,SHRCD,PRC,RET\n" + rows
    assert (read(text).events, read(text).rejected) == ([("10001", "return", "2024-01-03", 0.016)], [])
    assert read(text, kind="prices").values == [15.5, 15.75, 15.6]
    assert read("PERMNO,DlyCalDt,DlyPrc,DlyRet,DlyRetx\n10001,2024-01-03,15.75,0.016,0.015\n").values == [
        0.016
    ]


def test_columns_without_a_header_at_the_end():
    result = read(table("Date,Close,,", CLOSE, ["", 7, 8], ["", "x", ""]))
    assert (result.events, result.rejected) == (prices("data"), [])


def test_xls():
    """The file has the sheets Notes and ABC, and was written with xlwt."""
    assert read(Path(__file__).with_name("closes.xls").read_bytes(), "data.xls").events == prices("data")


def test_ods():
    def row(*cells):
        return (
            "<table:table-row>"
            + "".join(f"<table:table-cell {each}</table:table-cell>" for each in cells)
            + "</table:table-row>"
        )

    rows = row(*(f'office:value-type="string"><text:p>{text}</text:p>' for text in ("Date", "Close")))
    for date, _, close in ROWS:
        rows += row(
            f'office:value-type="date" office:date-value="{date}">',
            f'office:value-type="float" office:value="{close}">',
        )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f'<office:spreadsheet><table:table table:name="S">{rows}</table:table></office:spreadsheet>',
        )
    assert read(buffer.getvalue(), "data.ods").events == prices("data")


def test_bloomberg_with_a_row_of_descriptions():
    header = ",SPX Index,UKX Index\n,Last Price,Last Price\nDates,PX_LAST,PX_LAST"
    result = read(table(header, [5100.5, 5110.25], [7700.5, 7690.25]))
    assert result.series == {"SPX Index": "price", "UKX Index": "price"}
    assert result.values == [5100.5, 5110.25, 7700.5, 7690.25]


def test_refinitiv_field_names_no_series():
    assert read(table("Date,TRDPRC_1", [71.5, 72.25]), "VOD.L.csv").series == {"VOD.L": "price"}


def test_years_as_taiwan_counts_them():
    text = "日期,收盤價\n113/02/29,690.5\n113/03/01,689.5\n"
    assert read(text.encode("big5")).dates == ["2024-02-29", "2024-03-01"]
    assert "four digits" in refusal("日期,收盤價\n99/12/31,71.5\n100/01/03,71.1\n")


@pytest.mark.parametrize(("zone", "seconds"), [("8", 28_800), ("5:30", 19_800)])
def test_unix_times_of_midnights_in_the_east(zone, seconds):
    monday = 1_710_115_200
    text = "timestamp,close\n" + "".join(f"{monday + 86_400 * day - seconds}000,10.5\n" for day in range(5))
    assert f"--date-format unix+{zone} " in refusal(text)
    assert read(text, date_format=f"unix+{zone}").dates == [f"2024-03-1{day}" for day in range(1, 6)]
    assert read(text, date_format="unix+0").dates[0] == "2024-03-10"


def test_hourly_klines_are_refused_as_such():
    times = range(1_710_115_200_000, 1_710_115_200_000 + 48 * 3_600_000, 3_600_000)
    text = "".join(f"{t},100,200,50,{100 + i}.5,9,{t + 3_599_999},1,5,1,1,0\n" for i, t in enumerate(times))
    assert "at different times of day" in refusal(text)
