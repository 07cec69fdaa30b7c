"""Further processes that step the histories of new series, while the first writes their rows."""

import hashlib
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import wait
from typing import Any

from monitor.compiled import load_compiler
from monitor.series.results import Checkpoint, Results
from monitor.step import run_history
from schemas.errors import TailwatchError

Stepping = Future[tuple[Results, Checkpoint]]

MOST_USEFUL = 4
"""Beyond this many, the one process that writes is the limit."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class Cores:
    """Runs `run_history`, which may be asked for ahead of the transaction that needs its result."""

    def __init__(self, pool: Executor) -> None:
        self._pool = pool
        self._begun: dict[bytes, Stepping] = {}

    def begin(self, *arguments: Any) -> None:
        self._begun[_digest(arguments)] = self._pool.submit(run_history, *arguments)

    def claim(self, *arguments: Any) -> Stepping:
        """What was begun serves only for the very same arguments."""
        return self._begun.pop(_digest(arguments), None) or self._pool.submit(run_history, *arguments)


def _digest(arguments: tuple[object, ...]) -> bytes:
    return hashlib.sha256(pickle.dumps(arguments)).digest()


@contextmanager
def other_cores(count: int) -> Iterator[Cores]:
    """Enter it before any database is opened or thread started, since neither survives a fork."""
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    load_compiler()
    pool = ProcessPoolExecutor(count, context, initializer=_serve)
    try:
        pool.submit(os.getpid).result()  # forks now
        yield Cores(pool)
    except BrokenProcessPool as error:
        raise TailwatchError(
            "A computing process died, perhaps for lack of memory; try again with --jobs 1."
        ) from error
    finally:
        pool.shutdown(cancel_futures=True)


def _serve() -> None:
    """Leave Ctrl-C to the parent, and end with it even when it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # a writer that falls behind must finish alone, with the other cores idle
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow_parent() -> None:
        wait([parent.sentinel])
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
