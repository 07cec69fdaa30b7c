"""`[feed]` with files, a folder and standard input."""

import json
import os
import subprocess
import threading
import time
from pathlib import Path
from subprocess import PIPE

import pytest

from agents.feeds.files.options import ReadOptions
from agents.feeds.stdin import read_stream
from agents.watch import Watch
from monitor.store.database import Store
from monitor.store.settings import load_settings
from tailwatch.settings_file import read_settings
from tests.support.cli import EXECUTABLE, query, run
from tests.support.feeds import frame, open_pipeline

FEED = '[feed]\nseries = "s"\ndate = "ts"\nprice = "bar.c"\ntimezone = "Asia/Tokyo"\nclose_at = "15:00"\n'
TICKS = [
    {"s": "7203", "ts": f"2024-03-0{day}T{hour:02}:00:00Z", "bar": {"c": 100 * day + hour}}
    for day in (4, 5)
    for hour in (1, 5, 7 if day == 4 else 3)
]
LINES = "".join(json.dumps(tick) + "\n" for tick in TICKS)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tailwatch.toml").write_text(f"models = {{}}\n{FEED}")
    Path("ticks.jsonl").write_text(LINES)
    Path("ticks.json").write_text(json.dumps(TICKS, indent=1))


@pytest.mark.parametrize("command", ["replay ticks.jsonl", "replay ticks.json", "watch -"])
def test_the_end_of_the_input_closes_a_past_day(command):
    run(*command.split(), "--user", "ana", stdin=LINES)
    assert [
        row["price"] for row in query("tailwatch.db", "SELECT * FROM observation_history ORDER BY date")
    ] == [
        405,
        505,
    ]
    assert {row["user"] for row in query("tailwatch.db", "SELECT * FROM loads")} == {"ana"}
    with Store.open("tailwatch.db") as store, store.read() as connection:
        assert load_settings(connection).feed is None


def test_a_watched_folder_closes_the_day_once_every_file_is_read():
    Path("in").mkdir()
    for number, line in enumerate(LINES.splitlines(keepends=True)):
        Path("in", f"{number}.jsonl").write_text(line)
    table = {"series": "s", "date": "ts", "price": "bar.c", "timezone": "Asia/Tokyo", "close_at": "15:00"}
    pipeline = open_pipeline({"models": {}, "feed": {**table, "close_delay_seconds": 0}})
    accepted, deadline = 0, time.monotonic() + 60
    for outcome in Watch(pipeline, threading.Event(), print).folder(Path("in"), ReadOptions()):
        accepted += outcome.accepted
        assert not outcome.corrected
        if accepted == 2 or time.monotonic() > deadline:
            break
    assert frame(pipeline, "SELECT price FROM observation_history ORDER BY date").price.tolist() == [405, 505]


def test_a_pipe_that_is_silent_at_the_start_closes_nothing():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as stream:
        parcels = read_stream(stream, 0.01, read_settings(Path("tailwatch.toml")).feed)
        assert next(parcels).caught_up.delay == float("inf")
        os.close(writing)
        assert list(parcels)[-1].caught_up.delay == 60


def test_preview_shows_each_reading_and_stores_nothing():
    bad = '{"s": "\\u001b[2J"}\n' + json.dumps({**TICKS[0], "bar": {"c": 0}})
    shown = json.loads(run("preview", "-", "--format", "json", stdin=LINES + bad, status=3).stdout)
    assert [row["read_as"] for row in shown] == [
        "tick",
        "tick",
        "after the close",
        *["tick"] * 3,
        *["rejected"] * 2,
    ]
    assert (shown[0]["time"], shown[0]["fields"]) == ("2024-03-04T10:00:00+09:00", {"price": 401})
    assert "no 'ts' (`date` in [feed])" in shown[6]["reason"]
    assert "impossible" in shown[7]["reason"]
    assert len(run("preview", "ticks.json", "--count", 2).stdout.splitlines()) == 3
    assert not list(Path().glob("*.db"))


def test_watch_says_at_once_that_a_value_was_not_applied():
    events = [{"series": "A", "date": "2024-03-04", "pnl": pnl} for pnl in (1, 2, 1)]
    with subprocess.Popen([EXECUTABLE, "watch", "-"], stdin=PIPE, stderr=PIPE, text=True) as process:
        timer = threading.Timer(120, process.kill)
        timer.start()
        process.stdin.write("".join(json.dumps(event) + "\n" for event in events))
        process.stdin.flush()
        told = next((line for line in process.stderr if "not applied" in line.lower()), "")
        timer.cancel()
        assert process.poll() is None
    assert "2024-03-04" in told


def test_preview_points_out_a_path_that_finds_nothing():
    Path("tailwatch.toml").write_text(FEED + 'var = {"0.99" = "bar.vaar"}\nhypothetical_pnl = "bar.c"\n')
    told = run("preview", "ticks.jsonl").stderr
    assert (told.count("None of these"), "has a `var`" in told) == (1, True)
