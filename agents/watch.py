"""The loop of `watch`: commits what a folder or a pipe brings, until it ends or a stop is asked for."""

import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from threading import Event
from typing import BinaryIO, TypeVar

from agents.feeds.files.options import ReadOptions
from agents.feeds.folder.feed import FolderFeed
from agents.feeds.stdin import read_stream
from agents.pipeline.outcome import Outcome
from agents.pipeline.pipeline import Pipeline
from agents.pipeline.ticks import clock_has_work
from schemas.batches import Cursor, Parcel
from schemas.errors import StoreUnavailableError

R = TypeVar("R")

_POLL_SECONDS = 0.25
_DATABASE_PATIENCE_SECONDS = 120


class Watch:
    """Gives an outcome for each transaction, and an empty one now and then while nothing arrives."""

    def __init__(self, pipeline: Pipeline, stop: Event, tell: Callable[[str], None]) -> None:
        self._pipeline, self._stop, self._tell = pipeline, stop, tell

    def folder(self, path: Path, options: ReadOptions) -> Iterator[Outcome]:
        feed = FolderFeed(path, replace(options, feed=self._pipeline.settings.feed), self._cursor, self._tell)
        self._tell(f"Watching {path}. Stop with Ctrl-C.")
        while not self._stop.is_set():
            for parcel in feed.poll():
                yield from self._commit(parcel)
                if self._stop.is_set():
                    return
            self._stop.wait(_POLL_SECONDS)
            yield Outcome()

    def stream(self, stream: BinaryIO) -> Iterator[Outcome]:
        """A stop takes one more round, for the lines that were read during the transaction in hand."""
        stopping = False
        for parcel in read_stream(stream, _POLL_SECONDS, self._pipeline.settings.feed):
            yield from self._commit(parcel)
            if stopping:
                return
            stopping = self._stop.is_set()

    def _commit(self, parcel: Parcel) -> Iterator[Outcome]:
        """Portfolios follow one by one, so that a slow one delays neither its members' alerts nor a stop."""
        if self._stop.is_set():  # Ctrl-C also ends the program that feeds the pipe, perhaps in mid-day.
            parcel = replace(parcel, caught_up=None)
        if not self._patiently(partial(self._brings_work, parcel)):
            yield Outcome()
            return
        yield self._patiently(partial(self._pipeline.commit, parcel))
        while not self._stop.is_set() and (part := self._patiently(self._advance_one_portfolio)):
            yield part

    def _brings_work(self, parcel: Parcel) -> bool:
        if replace(parcel, caught_up=None) != Parcel():
            return True
        return parcel.caught_up is not None and clock_has_work(self._pipeline.store, parcel.caught_up)

    def _advance_one_portfolio(self) -> Outcome | None:
        return next(self._pipeline.advance_portfolios(), None)

    def _cursor(self, source: str) -> Cursor | None:
        return self._patiently(partial(self._pipeline.cursor, source))

    def _patiently(self, work: Callable[[], R]) -> R:
        """Wait out a database restart: lines from a pipe cannot be read a second time."""
        deadline = None
        while True:
            try:
                return work()
            except StoreUnavailableError as error:
                if deadline is None:
                    deadline = time.monotonic() + _DATABASE_PATIENCE_SECONDS
                    self._tell(f"Waiting up to {_DATABASE_PATIENCE_SECONDS} s. {error}")
                if self._stop.wait(_POLL_SECONDS) or time.monotonic() > deadline:
                    raise
