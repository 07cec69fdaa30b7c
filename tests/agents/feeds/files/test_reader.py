import bz2
import gzip
import io
import json
import lzma
import tracemalloc
import zipfile

import numpy as np
import pytest

from agents.feeds.files import spool
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.reader import read_file
from agents.feeds.files.text import decode_text
from schemas.errors import InputError
from schemas.limits import MAX_COLUMNS, MAX_LINE_BYTES
from tests.support.files import drain, read, refusal, table

CLEAN = "series,date,close\nZürich,2024-01-12,1012.5\nZürich,2024-01-15,1013.25\nZürich,2024-01-16,998\n"
EVENTS = [
    ("Zürich", "price", f"2024-01-{day}", price) for day, price in ((12, 1012.5), (15, 1013.25), (16, 998))
]
LINES = CLEAN.splitlines()
JSON = [{"series": series, "date": date, "price": price} for series, _, date, price in EVENTS]
JSON_LINES = "".join(json.dumps(event, ensure_ascii=False) + "\n" for event in JSON)


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


FORMS = {
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": CLEAN.replace(",", "   "),
    "quoted": "\n".join('"' + line.replace(",", '", "') + '"' for line in LINES),
    "trailing commas": CLEAN.replace("\n", ",,\n"),
    "empty rows and columns": "\n,,,\n" + "\n\n".join("," + line for line in LINES) + "\n,,,\n",
    "newest first": "\n".join([LINES[0], *LINES[:0:-1]]),
    "title": "Prices, daily, close\nRun on,2024-02-01,1\nCurrency,CHF\n\n" + CLEAN,
    "footer": CLEAN + "\nAverage,,1007.9\nSource: the exchange, 2024\n3 rows selected\n",
    "comments": "# export\n" + CLEAN.replace("998", "998\n# checked"),
    "joined files": "\n".join([*LINES[:2], "\ufeff" + LINES[0], *LINES[2:]]),
    "a note on two lines": CLEAN.replace("close", "close,note").replace("1012.5", '1012.5,"a\nb, c"'),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(**{"a.csv": CLEAN, "README.txt": "x"}),
    "json lines": JSON_LINES,
    "json in gzip": gzip.compress(JSON_LINES.encode()),
    "json array": json.dumps(JSON),
    "indented json": "\n".join(json.dumps(event, indent=2) for event in JSON),
    "json in capitals": JSON_LINES.replace('"series"', '"Series"').replace('"price"', '"PRICE"'),
    "json month-first": JSON_LINES.replace("2024-01-", "1/").replace('", "price', '/2024", "price'),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_give_the_same_events(form):
    result = read(FORMS[form])
    assert (result.events, result.rejected) == (EVENTS, [])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(encoding):
    for text in (CLEAN, JSON_LINES):
        assert read(text.encode(encoding)).events == EVENTS
        assert decode_text(text.encode(encoding)) == text


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("Data,Wartość", "cp1250"), ("Дата,Цена", "cp1251"), ("Date,Clôture", "mac-roman")],
)
def test_headers_give_a_code_page_away(header, encoding):
    result = read(table(header, [10.5, 10.6, 10.7]).encode(encoding))
    assert result.series == {"data": "price"}
    assert result.summary.endswith(encoding)


def test_a_guessed_code_page_is_owned_up_to():
    data = CLEAN.replace("Zürich", "Łódź").encode("cp1250")
    assert "--encoding" in read(data).notes[0]
    assert list(read(data, encoding="cp1250").series) == ["Łódź"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("贵州茅台", "gbk"),
        ("沪深300", "gbk"),
        ("台積電", "big5"),
        ("日経平均", "cp932"),
        ("삼성전자", "cp949"),
    ],
)
def test_a_garbled_name_is_refused_until_the_encoding_is_given(name, encoding):
    for text in (table(f"date,{name}", [10.5, 10.6, 10.7]), JSON_LINES.replace("Zürich", name)):
        assert "--encoding" in refusal(text.encode(encoding))
        assert list(read(text.encode(encoding), encoding=encoding).series) == [name]


@pytest.mark.parametrize(
    ("name", "encoding"), [("Сбербанк России «Ъ»", "cp1251"), ("Société “Été” €", "cp1252")]
)
def test_a_name_that_makes_sense_is_kept(name, encoding):
    assert list(read(table(f"date,{name}", [10.5, 10.6, 10.7]).encode(encoding)).series) == [name]


def test_a_name_from_the_files_own_name_owes_nothing_to_its_encoding():
    result = read(table("date,Clôture", [10.5, 10.6, 10.7]).encode("cp1252"), "贵州茅台.csv")
    assert (list(result.series), result.notes) == (["贵州茅台"], [])


def test_the_summary():
    text = (
        "Datum;Schlusskurs\n15.01.2024;10,5\n16.01.2024;.\n17.01.2024;x\n\n18.01.2024;10,7\nQuelle: Börse\n"
    )
    assert read(text, "dax.csv").summary == (
        "dax.csv: column 'Schlusskurs' as prices, dates DD.MM.YYYY, decimal comma, 2 rows of series dax, "
        "skipped 1 blank value and 1 empty row and 1 footer line, 1 rejected"
    )


@pytest.mark.parametrize(
    ("row", "reason"),
    [
        ("A,2024-01-09,NaN", "'NaN' in 'return' is not a finite number"),
        ("A,2024-01-09,-inf", "not a finite number"),
        ("A,2024-01-09,0.0\x001", "not a finite number"),
        ('A,2024-01-09,"0.01', "not a finite number"),
        ("A,2024-01-09", "only 2 of 3 cells"),
        ("A,2024-01-09,0,01", "4 cells where the header has 3"),
        ("A,2024-01-0", "cannot be read"),
        ("B,someday,oops", "cannot be read"),
        ("garbage", "no date"),
        (" ,2024-01-09,0.01", "name is empty"),
        ("x" * 201 + ",2024-01-09,0.01", "the limit is 200"),
    ],
)
@pytest.mark.parametrize("at", [0, 1, 3])
def test_a_bad_row_is_rejected_and_the_rest_goes_on(row, reason, at):
    rows = [f"A,2024-01-0{day},0.0{day}" for day in (1, 2, 3)]
    result = read("\n".join(["series,date,return", *rows[:at], row, *rows[at:]]))
    assert result.values == [0.01, 0.02, 0.03]
    (rejected,) = result.rejected
    assert (rejected.position, rejected.raw) == (at + 2, row.replace("\0", "\\x00"))
    assert reason in rejected.reason


def test_text_among_the_rows_is_rejected():
    assert list(read("date,return\n2024-01-02,0.01\nfeed restarted\n2024-01-03,0.02\n").reasons) == [3]


def test_stray_quotes_swallow_no_rows():
    result = read(table("date,return,note", [0.01, 0.02, 0.03], ['"open', "x", 'shut"']))
    assert result.values == [0.01, 0.02, 0.03]


def test_a_bad_cell_in_a_wide_row_spoils_only_its_series():
    result = read(table("date,A,B", [0.01, "oops", -0.03, 0.02], [0.01, -0.02, 0.03, 0.01]))
    assert [len(batch.days) for batch in result.batches] == [3, 4]
    assert result.reasons == {3: "'oops' in 'A' is not a finite number"}


def test_json_lines_keep_their_order_and_numbers():
    lines = JSON_LINES.splitlines()
    result = read("\n".join(['{"series": ', lines[2], "", "x" * (MAX_LINE_BYTES + 5), lines[0]]))
    assert result.events == [EVENTS[2], EVENTS[0]]
    assert result.batches[0].positions.tolist() == [2, 5]
    assert list(result.reasons) == [1, 4]


REFUSALS = {
    "it is empty": "",
    "a header and no rows": "date,return\n",
    "no column of dates": "return\n0.01\n0.02\n",
    "no column of numbers": "date\n2024-01-02\n2024-01-03\n",
    "no row can be used; on line 2": "date,return\n2024-01-02,oops\n",
    "another table begins on line 3": "date,open,close\n2024-01-02,1,2\ndate,close,open\n2024-01-03,2,1\n",
    "web page": "<!DOCTYPE html><html>Too many requests</html>",
    "not a table of text": bytes(range(256)) * 4,
    "old or password-protected": b"\xd0\xcf\x11\xe0" + bytes(100),
    "cannot be unpacked": gzip.compress(CLEAN.encode())[:-12],
    "holds 2 files": zipped(a=CLEAN, b=CLEAN),
    "500 times its size": gzip.compress(bytes(1 << 20)) * 40,
    "line 2 is longer": "date,return\n" + "1" * (2 * MAX_LINE_BYTES),
    "the limit is 20,000": "date" + ",x" * MAX_COLUMNS + "\n",
    "nested deeper": "[" * 100_000,
    "broken or cut short": json.dumps(JSON)[:-1],
    "cannot be told apart": '{"series": "A", "date": "01/02/2024", "return": 0.01}\n',
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_refusals_name_the_file_and_the_cause(cause):
    message = refusal(REFUSALS[cause])
    assert message.startswith("data.csv: ")
    assert cause in message


def test_a_missing_file_or_a_folder(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_file(path, ReadOptions())


def write_long(path, series, days):
    dates = np.arange(10_000, 10_000 + days).astype("datetime64[D]").astype(str)
    rows = (
        f"S{n},{date},{(n * days + day) * 1e-9!r}\n" for day, date in enumerate(dates) for n in range(series)
    )
    path.write_text("series,date,return\n" + "".join(rows))


def test_series_come_whole_from_the_spool(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_BUCKET_ROWS", 700)
    write_long(tmp_path / "long.csv", 50, 300)
    with read_file(tmp_path / "long.csv", ReadOptions()) as contents:
        assert (contents.rows, len(contents.series)) == (15_000, 50)
        assert {len(parcel.batches) for parcel in contents.parcels(1_500)} == {5}
        assert drain(contents).values == [n * 1e-9 for n in range(15_000)]


def test_memory_stays_flat_as_a_file_grows(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "_BUCKET_ROWS", 5_000)
    monkeypatch.setattr(spool, "_IN_MEMORY", 1_000)
    peaks = []
    for series in (50, 150):
        write_long(tmp_path / "long.csv", series, 500)
        tracemalloc.start()
        with read_file(tmp_path / "long.csv", ReadOptions()) as contents:
            assert sum(len(parcel.batches) for parcel in contents.parcels(5_000)) == series
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
