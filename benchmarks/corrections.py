"""What it costs to correct yesterday's value of one series, and then to void it, beside a past release.

    python -m benchmarks.corrections

Each turn is a new process on a SQLite file. It stores some more days, as a running monitor would have, and
then times each call until the series and its portfolio are committed. The turns are spread over a cycle of
refits. This tree is also timed on a long history. `--members 0` and the like leave a case out.
Exits with 1 unless `verify` finds the corrected rows of the shorter history to be those of a clean run.
"""

import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tailwatch
from benchmarks.market import market
from benchmarks.releases import CURRENT, Release, parse_options, print_table

DAYS_A_TURN = 8
MEMBER, PORTFOLIO = "s00000", "book"


def portfolio(members: int, **more: object) -> dict:
    return {"portfolios": {PORTFOLIO: {"members": list(market(members, 1).columns), **more}}}


def load(db: Path | str, settings: dict, returns) -> None:
    with tailwatch.Monitor(db, settings) as monitor:
        monitor.feed(returns, kind="returns")


def amend(db: Path, returns) -> dict[str, float]:
    """Store the days, then correct and void the last but one. Gives the seconds of each."""
    events = [
        {"series": series, "date": str(date.date()), "return": value}
        for (date, series), value in returns.stack().items()
    ]
    yesterday = events[-2 * returns.shape[1]]
    load(":memory:", {}, market(1, 1050) / 2)  # A running monitor has its kernels loaded.
    with tailwatch.Monitor(db) as monitor:
        monitor.feed(events)
        start = time.perf_counter()
        assert monitor.feed(yesterday | {"return": yesterday["return"] - 0.002}).corrected
        seconds = {"correct": time.perf_counter() - start}
        if hasattr(monitor, "void"):
            start = time.perf_counter()
            assert monitor.void(MEMBER, yesterday["date"], "A bad value.").voided
            seconds["void"] = time.perf_counter() - start
    return seconds


def problems(db: Path, names: list[str]) -> list[str]:
    with tailwatch.Monitor(db) as monitor:
        found = monitor.verify(names)
    assert found.series >= len(names)
    return found.problems + found.remarks


class Database:
    """One release's, of one case."""

    def __init__(self, release: Release, path: Path, series: int, settings: dict, days: int, turns: int):
        self.release, self.path, self.settings, self.days = release, path, settings, days
        self.returns = market(series, days + turns * DAYS_A_TURN)
        self.turns: list[dict[str, float]] = []

    def load(self) -> None:
        self.release.call(load, self.path, self.settings, self.returns[: self.days])

    def take_turn(self) -> None:
        first = self.days + len(self.turns) * DAYS_A_TURN
        self.turns.append(self.release.call(amend, self.path, self.returns[first : first + DAYS_A_TURN]))

    def problems(self) -> list[str]:
        return self.release.call(problems, self.path, [MEMBER, *self.settings.get("portfolios", ())])

    def median(self, action: str) -> float:
        return statistics.median(turn[action] for turn in self.turns)

    def figure(self, action: str) -> str:
        return f"{self.median(action):.3f} s ({max(turn[action] for turn in self.turns):.3f})"


def main() -> int:
    options = parse_options(__doc__, history=2500, long=25_000, turns=3, vine=5, members=200, plain=1)
    cases = {
        f"A vine portfolio of {options.vine}": (
            options.vine,
            portfolio(options.vine, models={"vine": {"method": "vine"}}),
        ),
        f"A portfolio of {options.members}": (options.members, portfolio(options.members)),
        "One series": (options.plain, {}),
    }
    sizes = [(CURRENT, options.long)] if options.long else []
    sizes += [(release, options.history) for release in options.releases]
    with tempfile.TemporaryDirectory() as scratch, ThreadPoolExecutor(2) as untimed:
        by_case = {
            name: {
                size: Database(size[0], Path(scratch, f"{name} {n}.db"), *case, size[1], options.turns)
                for n, size in enumerate(sizes)
            }
            for name, case in cases.items()
            if case[0]
        }
        databases = [each for case in by_case.values() for each in case.values()]
        list(untimed.map(Database.load, databases))
        for database in databases * options.turns:
            database.take_turn()
        checked = [case[CURRENT, options.history] for case in by_case.values()]
        found = [problem for each in untimed.map(Database.problems, checked) for problem in each]
    report(by_case, options.history, options.turns)
    print(*found or ["The corrected rows are those of a clean run."], sep="\n")
    return int(bool(found))


def report(by_case: dict[str, dict[tuple[Release, int], Database]], history: int, turns: int) -> None:
    rows = []
    for name, databases in by_case.items():
        ours = databases[CURRENT, history]
        for action in ("correct", "void"):
            row = {f"Median of {turns} turns (slowest)": f"{name}: {action}"}
            row[f"{history:,} days"] = ours.figure(action)
            for (release, days), other in reversed(databases.items()):
                if other is not ours:
                    label = f"{days:,} days" if release is CURRENT else release.name
                    has_it = action in other.turns[0]
                    row[label] = other.figure(action) if has_it else ""
                    row[f"Ratio, {label}"] = (
                        f"{other.median(action) / ours.median(action):.1f}" if has_it else ""
                    )
            rows.append(row)
    print_table(list(rows[0]), [list(row.values()) for row in rows])


if __name__ == "__main__":
    sys.exit(main())
