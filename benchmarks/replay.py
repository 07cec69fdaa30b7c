"""`tailwatch replay` of many series with the default models, beside a past release and a batch script.

    python -m benchmarks.replay

All are timed as whole processes, on all cores, into a new SQLite file. The script runs on a sample of
the series, and the time it spends on them is scaled up. Exits with 1 if its answers and this tree's disagree.
"""

import sqlite3
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd

from agents.pipeline.cores import usable_cores
from benchmarks.market import market
from benchmarks.refits import LOGLIK_SLACK
from benchmarks.releases import CURRENT, parse_options, print_table

TOLERANCE = {"historical": 1e-9, "ewma": 1e-9, "garch_t": 0.002, "recommended": 0.002}
"""For the median relative difference of VaR and ES. On single windows an optimiser may stop short."""


def read_both(ours: Path, peer: Path, query: str) -> pd.DataFrame:
    with closing(sqlite3.connect(ours)) as connection:
        connection.execute("ATTACH ? AS peer", [str(peer)])
        return pd.read_sql(query, connection)


def differences(ours: Path, peer: Path) -> pd.DataFrame:
    both = read_both(
        ours,
        peer,
        """SELECT model, MAX(ABS(f.var / p.var - 1), ABS(f.es / p.es - 1)) AS gap, f.breach = p.breach AS same
           FROM peer.forecasts p LEFT JOIN main.forecasts f USING (series, date, model, level)""",
    )
    return (
        both.fillna({"gap": np.inf, "same": 0})
        .groupby("model")
        .agg(
            median=("gap", "median"),
            p95=("gap", lambda gap: gap.quantile(0.95)),
            same_breach=("same", "mean"),
        )
    )


def loglik_leads(ours: Path, peer: Path) -> pd.Series:
    """By how much each of our fits is more likely than the script's on the same window."""
    query = "SELECT f.loglik - p.loglik FROM peer.fits p JOIN main.fits f USING (series, date, model)"
    return read_both(ours, peer, query).iloc[:, 0]


def bare_inserts(source: Path, target: Path) -> tuple[float, int]:
    """The seconds that `executemany` takes to write the same rows again from lists, 100 to a statement."""
    seconds, count = 0.0, 0
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        new.execute(f"PRAGMA page_size = {old.execute('PRAGMA page_size').fetchone()[0]}")
        new.execute("PRAGMA journal_mode = WAL")
        schema = old.execute("SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL").fetchall()
        new.executescript(";".join(sql for _, _, sql in schema))
        for table in (name for kind, name, _ in schema if kind == "table"):
            cursor = old.execute(f"SELECT * FROM {table}")
            marks = "(" + ",".join("?" * len(cursor.description)) + ")"
            while rows := cursor.fetchmany(500_000):
                groups = [
                    [v for row in rows[i : i + 100] for v in row] for i in range(0, len(rows) - 99, 100)
                ]
                start = time.perf_counter()
                new.executemany(f"INSERT INTO {table} VALUES {','.join([marks] * 100)}", groups)
                new.executemany(f"INSERT INTO {table} VALUES {marks}", rows[100 * len(groups) :])
                new.commit()
                seconds, count = seconds + time.perf_counter() - start, count + len(rows)
    return seconds, count


def main() -> int:
    options = parse_options(__doc__, series=200, days=2500, sample=12, runs=5)
    returns, cores = market(options.series, options.days), usable_cores()
    seconds, peer = {release: [] for release in options.releases}, []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        returns.to_csv(folder / "all.csv")
        returns.iloc[:, :: options.series // options.sample].iloc[:, : options.sample].to_csv(
            folder / "sample.csv"
        )
        for release in options.releases:
            release.tailwatch("replay", folder / "sample.csv", "--db", folder / f"compile {release.name}.db")
        for run in range(options.runs):
            for release, turns in seconds.items():
                db = folder / f"{release.name} {run}.db"
                turns.append(release.tailwatch("replay", folder / "all.csv", "--db", db).seconds)
            database, peer_database = folder / f"{CURRENT.name} {run}.db", folder / f"peer{run}.db"
            script = Path(__file__).with_name("replay_peer.py")
            whole, on_series = CURRENT.python(script, folder / "sample.csv", peer_database, cores)
            peer.append(whole + float(on_series) * (options.series / options.sample - 1))
        gaps, leads = differences(database, peer_database), loglik_leads(database, peer_database)
        inserting, rows = bare_inserts(database, folder / "copy.db")
        size = database.stat().st_size
    median, script_median = statistics.median(seconds[CURRENT]), statistics.median(peer)
    print(f"{options.series} series by {options.days:,} days on {cores} cores")
    print_table(
        [f"Median of {options.runs} turns", "Time", "Range", "Times as fast as the script"],
        (
            [
                name,
                f"{statistics.median(turns):.1f} s",
                f"{min(turns):.1f} to {max(turns):.1f} s",
                f"{script_median / statistics.median(turns):.1f}",
            ]
            for name, turns in (
                {r.name: turns for r, turns in seconds.items()} | {"The script": peer}
            ).items()
        ),
    )
    print(
        f"Bare inserts of the {rows:,} rows: {inserting:.1f} s, {inserting / median:.0%} of Tailwatch's time"
    )
    print(f"Database: {size / returns.size:.0f} bytes a series-day")
    print("Relative difference of VaR and ES, and the share of days judged alike:", gaps, sep="\n")
    print(
        f"Of {len(leads):,} fits, Tailwatch's log-likelihood is more than {LOGLIK_SLACK} above the script's "
        f"in {(leads > LOGLIK_SLACK).sum()}, and that far below it in {(leads < -LOGLIK_SLACK).sum()}"
    )
    close = all(gaps["median"][model] <= tolerance for model, tolerance in TOLERANCE.items())
    return int(not close or gaps.same_breach.min() < 0.998)


if __name__ == "__main__":
    sys.exit(main())
