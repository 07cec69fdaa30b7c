"""Runs a command or a function under a release's tree, so that a benchmark can time two releases in turn.

A past release is taken from git into .cache/releases, where its compiled kernels stay between runs.
"""

import argparse
import importlib
import os
import pickle
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parent.parent
COMMITS = {"0.1.0": "feadc4e04335a468a5ae9b92a3d3d1a284a78579"}


class Finished(NamedTuple):
    seconds: float
    """Of the whole process, by the clock."""
    stdout: str


@dataclass(frozen=True)
class Release:
    name: str
    tree: Path

    @property
    def environment(self) -> dict[str, str]:
        """What to add to a process's, so that it imports this tree whichever folder it starts in."""
        one_thread = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        as_installed = {"PYTHONDONTWRITEBYTECODE": ""}  # or every start would parse the source anew
        return {"PYTHONPATH": str(self.tree), "PYTHONSAFEPATH": "1", **one_thread, **as_installed}

    def python(self, *arguments: object, **environment: str) -> Finished:
        """Run a process to its end. It starts in an empty folder, with no settings file."""
        inherited = {key: value for key, value in os.environ.items() if not key.startswith("TAILWATCH_")}
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            done = subprocess.run(
                [sys.executable, *map(str, arguments)],
                cwd=folder,
                env=inherited | self.environment | environment,
                capture_output=True,
                text=True,
            )
            seconds = time.perf_counter() - start
        if done.returncode:
            raise RuntimeError(f"{self.name} ended with status {done.returncode}:\n{done.stderr[-3000:]}")
        return Finished(seconds, done.stdout)

    def tailwatch(self, *arguments: object, **environment: str) -> Finished:
        return self.python("-m", "tailwatch", *arguments, **environment)

    def call(self, function: Callable, *arguments: object):
        """The result of a benchmark's function in a new process. Its module must load in every release."""
        module = sys.modules[function.__module__].__spec__.name
        with tempfile.TemporaryDirectory() as folder:
            exchange = Path(folder, "call")
            exchange.write_bytes(pickle.dumps((module, function.__name__, arguments)))
            self.python("-m", "benchmarks.releases", exchange)
            return pickle.loads(exchange.read_bytes())


CURRENT = Release("This tree", ROOT)


def released(name: str) -> Release:
    """Its own code, with today's benchmarks."""
    tree = ROOT / ".cache" / "releases" / name
    if not tree.exists():
        command = ["git", "archive", COMMITS[name], ":!benchmarks"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True)
        if archive.returncode:
            sys.exit(f"Release {name} is not in this clone's history. Fetch it, or pass --alone.")
        tree.parent.mkdir(parents=True, exist_ok=True)
        unfinished = Path(tempfile.mkdtemp(dir=tree.parent))
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=unfinished, check=True)
        (unfinished / "benchmarks").symlink_to("../../../benchmarks")
        unfinished.rename(tree)
    return Release(name, tree)


def parse_options(description: str, **sizes: int) -> argparse.Namespace:
    """A benchmark's sizes, and in `releases` this tree followed by the release to compare it with."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in sizes.items():
        parser.add_argument(f"--{name}", type=int, default=default, help=f"default: {default}")
    parser.add_argument("--beside", choices=COMMITS, default="0.1.0", help="the release to compare with")
    parser.add_argument("--alone", action="store_true", help="measure only this tree")
    options = parser.parse_args()
    options.releases = [CURRENT] if options.alone else [CURRENT, released(options.beside)]
    return options


def print_table(header: list[str], rows: Iterable[Iterable[str]]) -> None:
    """In Markdown, with labels in the first column and figures in the others."""
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    print(*(f"| {' | '.join(row)} |" for row in rows), sep="\n", end="\n\n", flush=True)


def _answer_call(exchange: Path) -> None:
    module, name, arguments = pickle.loads(exchange.read_bytes())
    exchange.write_bytes(pickle.dumps(getattr(importlib.import_module(module), name)(*arguments)))


if __name__ == "__main__":
    _answer_call(Path(sys.argv[1]))
