"""A replay that is killed at any moment, and run again, ends as one that never was."""

import random
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pandas as pd

from tests.support.cli import run
from tests.support.feeds import returns, weekdays
from tests.support.rows import assert_same, snapshot

SETTINGS = """
[models.hs]
method = "historical"
[models.garch]
method = "garch"
window = 300
[portfolios.P]
members = ["s0", "s1"]
"""

# The real command, in small transactions. It kills itself after a given number of calls into the
# database driver, which puts the deaths inside migrations, inserts and commits on any machine.
DOOMED = """
import os, signal, sqlite3, sys
from agents.pipeline import pipeline
from tailwatch.cli import main

pipeline.EVENTS_A_TRANSACTION = 400
left, connect = int(sys.argv.pop(1)), sqlite3.connect

def count(statement):
    global left
    left -= 1
    if left == 0:
        os.kill(os.getpid(), signal.SIGKILL)

def traced(*arguments, **options):
    connection = connect(*arguments, **options)
    connection.set_trace_callback(count)
    return connection

sqlite3.connect = traced
main.main()
"""


def test_sigkill_at_random_points(tmp_path):
    table = pd.DataFrame({f"s{n}": returns(600, n) for n in range(4)}, weekdays(600).astype("datetime64[D]"))
    rows = table.stack().rename_axis(["date", "series"]).rename("return").reset_index()
    rows.assign(date=rows.date.astype(str)).to_json(tmp_path / "feed.jsonl", orient="records", lines=True)
    (tmp_path / "settings.toml").write_text(SETTINGS)
    replay = ["replay", tmp_path / "feed.jsonl", "--config", tmp_path / "settings.toml", "--db"]
    run(*replay, tmp_path / "unbroken.db")

    def dies_after(statements):
        command = [sys.executable, "-c", DOOMED, str(statements), *replay, tmp_path / "killed.db"]
        status = subprocess.run(command, capture_output=True).returncode
        assert status in (0, -signal.SIGKILL)
        return status != 0

    def count(table):
        with closing(sqlite3.connect(tmp_path / "killed.db")) as connection:
            return connection.execute(f"SELECT COUNT(*) FROM {table}").fetchone()[0]

    rng, stored, statements = random.Random(7), [], 40
    while dies_after(statements) and not count("sqlite_master"):  # inside the migrations
        statements += 150
    assert statements > 40
    while dies_after(rng.randrange(100, 200) + 10 * len(stored) ** 3):
        stored.append(count("observations"))

    assert len(set(stored)) > 3, stored
    assert_same(snapshot(tmp_path / "killed.db"), snapshot(tmp_path / "unbroken.db"))
