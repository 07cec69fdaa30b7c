"""Whatever a file holds, it is read or refused, and what is read can be stored."""

import gzip
import io
import json
import zipfile

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.errors import InputError
from schemas.events import series_name
from tests.support.files import read, table

FRAME = pd.DataFrame({"date": pd.date_range("2024-01-10", periods=5), "pnl": [1.5, -2, 3, -4, 5], "VaR": 3.5})
TEXTS = [
    FRAME.to_csv(),
    FRAME.to_csv(sep=";", decimal=",", index=False, date_format="%d.%m.%y"),
    FRAME.assign(series="A").to_json(orient="records", lines=True, date_format="iso"),
    FRAME.assign(series="A").to_json(orient="records", indent=1, date_format="iso"),
    table("Price,Close,Close\nTicker,A,B\nDate,,", [1.5, 1.6, 1.5], ['"1,000.5"', "$999", "null"]),
]
CELLS = [
    *("date", "Date", "series", "id", "close", "return", "Return %", "pnl", "VaR", "ES", "A VaR 99", "A pnl"),
    *("level", "hpl", "Price", "Ticker", "Total", "A", "é", "#", '"', '"a\nb"', "", "", ".", "\0", "%", "²"),
    *("2024-01-02", "2024-01-03", "13/01/2024", "01/02/24", "20240102", "45300", "9999-12-31", "1 Jan 24"),
    *("0", "0.01", "-0.5", "100", "1,234", "1.234", "5%", "(3)", "nan", "inf", "1e308", "-1e308", "5e-324"),
]
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "series": st.just("A"),
        "columns": st.sampled_from([("2",), ("A",), ("pnl", "3")]),
        "kind": st.sampled_from(["returns", "prices", "pnl"]),
        "percent": st.booleans(),
        "date_format": st.sampled_from(["day-first", "%Y%m%d"]),
        "date_column": st.sampled_from(["1", "2"]),
        "series_column": st.sampled_from(["1", "3"]),
    },
)


def check(data, **options):
    try:
        result = read(data, **options)
    except InputError as error:
        texts = [str(error)]
    else:
        texts = [result.summary, *result.notes, *(each.raw + each.reason for each in result.rejected)]
        for batch in result.batches:
            assert series_name(batch.series) == batch.series
            assert not np.isinf(batch.values).any()
            assert batch.var or not np.isnan(batch.values).any()
    assert b"\0" not in "".join(texts).encode()


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(0, len(data)))
        patch = draw(st.binary(max_size=4) | st.sampled_from(CELLS).map(str.encode))
        data = data[:at] + patch + data[at + draw(st.sampled_from([0, 1, len(patch), 30])) :]
    return data


def workbook_parts():
    buffer = io.BytesIO()
    FRAME.to_excel(buffer)
    archive = zipfile.ZipFile(buffer)
    return {name: archive.read(name) for name in archive.namelist()}


PARTS = workbook_parts()


@given(st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"PK\3\4", b"PAR1", b"BZh", b"{", b"["]), st.binary())
def test_any_bytes(magic, data):
    check(magic + data)


@settings(max_examples=400)
@given(damaged([text.encode(encoding) for text in TEXTS for encoding in ("utf-8", "utf-16")]))
def test_damaged_text(data):
    check(data)


@settings(max_examples=400)
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=5), max_size=7), st.sampled_from(",;\t "), OPTIONS)
def test_any_cells_with_any_options(rows, delimiter, options):
    check("\n".join(map(delimiter.join, rows)), **options)


@given(damaged([FRAME.to_parquet(), gzip.compress(TEXTS[0].encode(), mtime=0)]))
def test_damaged_packing(data):
    check(data)


@settings(max_examples=60)
@given(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/styles.xml"]), st.data())
def test_damaged_workbooks(name, data):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for part, content in (PARTS | {name: data.draw(damaged([PARTS[name]]))}).items():
            archive.writestr(part, content)
    check(buffer.getvalue())


KEYS = [
    "date",
    "t",
    "c",
    "close",
    "data",
    "columns",
    "index",
    "meta",
    "symbol",
    "AB",
    "2024-01-02",
    "timestamp",
]
JSON = st.recursive(
    st.sampled_from(
        [None, True, 1.5, -2, 1704153600, "2024-01-02", "close", "", "\ud800", 10**400, float("inf")]
    ),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(KEYS), inner, max_size=4),
    max_leaves=14,
)


@settings(max_examples=300)
@given(JSON, st.sampled_from([None, 1]))
def test_any_json(document, indent):
    check(json.dumps(document, indent=indent).encode())
