"""What a portfolio adds to the cost of its members: a constant one, and a book that trades every day.

    python -m benchmarks.portfolio_scale

Each `tailwatch replay` is a whole process with the default models, into a new SQLite file. Time is CPU
time, so that other work on the machine counts for little. Exits with 1 if a target is missed.
"""

import argparse
import os
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.market import market
from benchmarks.releases import CURRENT

ADDED_TIME, ADDED_STORAGE = 1 / 2, 1 / 3
TRADING_TIME, TRADING_MEMORY = 5, 2e9


class Cost(NamedTuple):
    seconds: float
    memory: int
    """The peak of the largest process, in bytes."""
    storage: int


def replay(database: Path, *arguments: object) -> Cost:
    command = [sys.executable, "-m", "tailwatch", "replay", "--db", str(database), *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | CURRENT.environment)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    memory = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(usage.ru_utime + usage.ru_stime, memory, database.stat().st_size)


def trades(returns: pd.DataFrame) -> pd.DataFrame:
    """Long and short positions, each of which changes every day."""
    steps = np.random.default_rng(0).normal(size=returns.shape)
    amounts = pd.DataFrame(steps, returns.index, returns.columns).ewm(alpha=0.02).mean() * 1e7 + 2e5
    rows = amounts.round(2).rename_axis(columns="member").stack().rename("position").reset_index()
    return rows.assign(portfolio="book")[["portfolio", "date", "member", "position"]]


def measure(folder: Path, members: int, days: int, trading: bool) -> tuple[Cost, Cost]:
    """The members alone, and with their portfolio."""
    folder.mkdir()
    returns, prices = market(members, days), folder / "returns.csv"
    returns.to_csv(prices)
    if trading:
        trades(returns).to_csv(folder / "positions.csv", index=False)
        more: tuple[object, ...] = (folder / "positions.csv",)
    else:
        (folder / "book.toml").write_text(f"[portfolios.book]\nmembers = {list(returns.columns)}\n")
        more = ("--config", folder / "book.toml")
    costs = replay(folder / "alone.db", prices), replay(folder / "both.db", prices, *more)
    with closing(sqlite3.connect(folder / "both.db")) as connection:
        query = "SELECT COUNT(*) FROM attributions WHERE series = 'book' AND date = ?"
        (rows,) = connection.execute(query, [f"{returns.index[-1]:%Y-%m-%d}"]).fetchone()
    if rows < members:
        raise RuntimeError("The portfolio was not computed up to its last day.")
    return costs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in (("constant", 200), ("trading", 500), ("days", 2500)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options, met = parser.parse_args(), True
    with tempfile.TemporaryDirectory() as scratch:
        measure(Path(scratch, "compile"), 3, 1100, trading=True)
        if options.constant:
            alone, both = measure(Path(scratch, "constant"), options.constant, options.days, trading=False)
            time, storage = both.seconds / alone.seconds - 1, both.storage / alone.storage - 1
            print(
                f"A constant portfolio of {options.constant} members by {options.days:,} days "
                f"adds {time:.0%} to their {alone.seconds:.1f} s "
                f"and {storage:.0%} to their {alone.storage / 1e6:.0f} MB, in {both.memory / 1e9:.2f} GB"
            )
            met &= time <= ADDED_TIME and storage <= ADDED_STORAGE
        if options.trading:
            alone, both = measure(Path(scratch, "trading"), options.trading, options.days, trading=True)
            time = both.seconds / alone.seconds
            print(
                f"A book of {options.trading} members that trades on {options.days:,} days loads, with them, "
                f"in {time:.1f} times their {alone.seconds:.1f} s, in {both.memory / 1e9:.2f} GB"
            )
            met &= time <= TRADING_TIME and both.memory < TRADING_MEMORY
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
