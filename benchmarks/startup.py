"""How long commands take from a shell, and how long the first run spends compiling, beside a past release.

python -m benchmarks.startup
"""

import statistics
import tempfile
from pathlib import Path

from benchmarks.releases import Release, parse_options, print_table


def main() -> None:
    options = parse_options(__doc__, runs=5)
    with tempfile.TemporaryDirectory() as scratch:

        def seconds(release: Release, command: str, run: int) -> float:
            """Each release has a cache of its own, which is empty at first."""
            folder = Path(scratch, release.name)
            folder.mkdir(exist_ok=True)
            places = {"NUMBA_CACHE_DIR": str(folder), "TAILWATCH_DB": str(folder / f"{run}.db")}
            return release.tailwatch(command, **places).seconds

        def medians(command: str, runs: range) -> list[float]:
            turns = [[seconds(release, command, run) for release in options.releases] for run in runs]
            return [statistics.median(times) for times in zip(*turns, strict=True)]

        rows = {"`demo`, the first time": (first := medians("demo", range(1)))}
        for command in ("demo", "--help", "status", "breaches"):
            rows[f"`{command}`"] = medians(command, range(1, options.runs + 1))
    rows["Compiling: the first `demo` less a later one"] = [
        cold - warm for cold, warm in zip(first, rows["`demo`"], strict=True)
    ]
    print_table(
        ["Command", *(release.name for release in options.releases)],
        ([label, *(f"{each:.2f} s" for each in times)] for label, times in rows.items()),
    )


if __name__ == "__main__":
    main()
