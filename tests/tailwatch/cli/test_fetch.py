"""The real yfinance, given replies in the shape of Yahoo's chart API in place of the network."""

import json
import sys
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from tests.support.cli import run
from tests.support.files import read

yfinance = pytest.importorskip("yfinance")
HTTPError = pytest.importorskip("curl_cffi.requests.exceptions").HTTPError

DAY = 86_400
OPENING = 1_704_236_400
"""2024-01-03 at 10:00 in Sydney, when it is still the 2nd in UTC."""
NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data found"}}}


def chart(times, closes, session_end):
    session = {"timezone": "AEDT", "start": session_end - 6 * 3600, "end": session_end, "gmtoffset": 39600}
    meta = {
        "currency": "AUD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": "Australia/Sydney",
        "regularMarketTime": times[-1],
        "priceHint": 2,
        "currentTradingPeriod": {"pre": session, "regular": session, "post": session},
        "validRanges": ["1d", "5d", "max"],
    }
    quote = {**dict.fromkeys(["open", "high", "low", "close"], closes), "volume": [c and 100 for c in closes]}
    indicators = {"quote": [quote], "adjclose": [{"adjclose": [c and c / 2 for c in closes]}]}
    return {
        "chart": {"result": [{"meta": meta, "timestamp": times, "indicators": indicators}], "error": None}
    }


@pytest.fixture
def yahoo(monkeypatch):
    """Replies by ticker, and the parameters of the requests."""
    replies = {"BHP.AX": chart([OPENING + n * DAY for n in range(3)], [50.5, None, 51.5], OPENING + 3 * DAY)}
    asked = []

    def get(_, url, params=None, timeout=None):
        asked.append(params)
        if "/chart/" not in url:  # yfinance asks for an unknown ticker's summary, which is not found either
            raise HTTPError("HTTP Error 404", response=SimpleNamespace(status_code=404))
        reply = replies.get(url.rpartition("/")[2], NOT_FOUND)
        if isinstance(reply, Exception):
            raise reply
        if isinstance(reply, tuple):
            status, text = reply
            return SimpleNamespace(status_code=status, text=text, json=lambda: json.loads(text))
        if params["interval"] != "1d":  # as for a fund
            reply = NOT_FOUND
        return SimpleNamespace(text=json.dumps(reply), json=lambda: json.loads(json.dumps(reply)))

    for method in ("get", "cache_get", "_make_request"):
        monkeypatch.setattr(yfinance.data.YfData, method, get)
    monkeypatch.setattr(yfinance.cache, "get_tz_cache", yfinance.cache._TzCacheDummy)
    return SimpleNamespace(replies=replies, asked=asked)


def test_adjusted_closes_by_the_exchanges_date_are_a_file_that_replay_reads(yahoo):
    assert read(run("fetch", "bhp.ax").stdout).events == [
        ("BHP.AX", "price", "2024-01-03", 25.25),
        ("BHP.AX", "price", "2024-01-05", 25.75),
    ]


def test_both_ends_of_the_period_are_included(yahoo, tmp_path):
    run("fetch", "BHP.AX", "--from", "2024-01-03", "--to", "2024-01-05", "--out", tmp_path / "p.csv")
    midnight = OPENING - 10 * 3600
    assert (yahoo.asked[-1]["period1"], yahoo.asked[-1]["period2"]) == (midnight, midnight + 3 * DAY)
    assert [len(read(path.read_bytes()).events) for path in tmp_path.iterdir()] == [2]


def test_a_session_that_is_still_open_is_left_out(yahoo):
    opening = (
        int((pd.Timestamp(time.time(), unit="s", tz="Australia/Sydney").normalize()).timestamp()) + 36_000
    )
    yahoo.replies["X"] = chart([opening - DAY, opening], [10.0, 7.0], opening + 14 * 3600)
    assert read(run("fetch", "X", "--to", "2100-01-01").stdout).values == [5.0]


@pytest.mark.parametrize(("minutes", "closes"), [(1, [5.0]), (45, [5.0]), (61, [5.0, 3.5])])
def test_a_quote_just_after_the_bell_is_no_close(yahoo, monkeypatch, minutes, closes):
    bell = OPENING + DAY + 6 * 3600
    monkeypatch.setattr("agents.feeds.yahoo.time", SimpleNamespace(time=lambda: bell + 60 * minutes))
    yahoo.replies["X"] = chart([OPENING, OPENING + DAY], [10.0, 7.0], bell)
    result = run("fetch", "X")
    assert read(result.stdout).values == closes
    assert ("2024-01-04 is left out" in result.stderr) == (len(closes) == 1)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        ({"chart": {"error": {"code": "Internal Server Error", "description": "shard 7"}}}, "shard 7"),
        ((401, '{"finance": {"error": {"code": "Unauthorized", "description": "Bad crumb"}}}'), "Bad crumb"),
        ((503, "<html><h1>Service Unavailable</h1></html>"), "HTTP 503: Service Unavailable"),
    ],
)
def test_a_servers_error_keeps_its_reason(yahoo, reply, words):
    yahoo.replies["X"] = reply
    said = run("fetch", "X", status=1).stderr
    assert words in said
    assert "no closing prices" not in said


@pytest.mark.parametrize("limit", [yfinance.exceptions.YFRateLimitError(), (429, "Too Many Requests")])
def test_nothing_more_is_asked_after_a_rate_limit(yahoo, limit):
    run("fetch", "BHP.AX")
    for_one = len(yahoo.asked)
    yahoo.replies["X"] = limit
    result = run("fetch", "BHP.AX", "X", "Y", "Z", status=3)
    assert len(yahoo.asked) == 2 * for_one + 1
    assert "Not asked for: Y Z" in result.stderr
    assert list(read(result.stdout).series) == ["BHP.AX"]


def test_one_failure_does_not_lose_the_others(yahoo):
    result = run("fetch", "NOPE", "BHP.AX", status=3)
    assert "NOPE: Yahoo has no closing prices" in result.stderr
    assert list(read(result.stdout).series) == ["BHP.AX"]


@pytest.mark.parametrize(
    ("error", "words"),
    [(OSError("no route"), "no route"), (yfinance.exceptions.YFRateLimitError(), "limiting requests")],
)
def test_a_failed_download_leaves_the_old_file(yahoo, tmp_path, error, words):
    yahoo.replies["X"] = error
    (tmp_path / "p.csv").write_text("old")
    assert words in run("fetch", "X", "--out", tmp_path / "p.csv", status=1).stderr
    assert (tmp_path / "p.csv").read_text() == "old"


def test_refusals_come_before_any_request(yahoo, monkeypatch):
    assert "not a ticker" in run("fetch", "BHP.AX", "=1+1", status=2).stderr
    monkeypatch.setattr(yfinance, "__version__", "0.2.66")
    assert "1.0 or later" in run("fetch", "BHP.AX", status=2).stderr
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "tailwatch[yfinance]" in run("fetch", "BHP.AX", status=2).stderr
    assert yahoo.asked == []
