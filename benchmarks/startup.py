"""How long commands take from a shell, and how long the first run spends compiling.

python -m benchmarks.startup
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time

RUNS = 5


def seconds(folder: str, *arguments: str) -> float:
    start = time.perf_counter()
    command, environment = (
        [sys.executable, "-m", "tailwatch", *arguments],
        {**os.environ, "NUMBA_CACHE_DIR": folder},
    )
    subprocess.run(command, check=True, capture_output=True, cwd=folder, env=environment)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("| Command | Seconds |\n|---|--:|")
        print(f"| `demo`, compiling | {seconds(folder, 'demo'):.1f} |")
        demos = [seconds(folder, "demo", "--db", f"{run}.db") for run in range(RUNS)]
        print(f"| `demo` | {statistics.median(demos):.1f} |")
        for command in ("--help", "status", "breaches"):
            print(f"| `{command}` | {statistics.median(seconds(folder, command) for _ in range(RUNS)):.2f} |")


if __name__ == "__main__":
    main()
