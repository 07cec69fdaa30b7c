"""JSON lines from a pipe, handed on as they arrive."""

import codecs
import io
import math
import os
import queue
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import BinaryIO

from agents.feeds.events.lines import LineSplitter
from agents.feeds.events.messages import Message, MessageReader
from agents.feeds.files.text import marked_encoding
from schemas.batches import CaughtUp, Parcel
from schemas.errors import TailwatchError
from schemas.feed import FeedSettings

SOURCE = "stdin"

_CHUNK = 1 << 16
_BACKLOG = 64
"""Chunks read ahead. Beyond them the writer waits, so memory stays flat."""


def read_stream(stream: BinaryIO, idle_seconds: float, feed: FeedSettings | None = None) -> Iterator[Parcel]:
    """Parcels of the whole lines that have arrived, and one without events whenever no more are waiting.

    That comes again after each `idle_seconds` of silence.
    """
    began = time.time()
    splitter, to_utf8, reader = LineSplitter(), _Transcoder(), MessageReader(feed)
    for data, ended in _arrivals(stream, idle_seconds):
        lines = splitter.feed(to_utf8(data, ended)) + (splitter.finish() if ended else [])
        parcel = reader.read([Message(*line) for line in lines], SOURCE)
        if feed and feed.close_at and (ended or not data):
            now, delay = time.time(), feed.close_delay_seconds
            # At the start, a silent pipe may belong to a program that is about to send its backlog.
            settled = ended or now - began >= max(delay, idle_seconds)
            parcel.caught_up = CaughtUp((SOURCE,), now, delay if settled else math.inf, ended)
        if lines or parcel.caught_up or not ended:
            yield parcel


def _arrivals(stream: BinaryIO, idle_seconds: float) -> Iterator[tuple[bytes, bool]]:
    """What came since the last time, and whether the stream has ended. A thread waits on any platform."""
    chunks: queue.Queue[bytes | OSError] = queue.Queue(_BACKLOG)
    threading.Thread(target=_pump, args=(_reader(stream), chunks), name="stdin", daemon=True).start()
    while True:
        try:
            arrived = [chunks.get(timeout=idle_seconds)]
        except queue.Empty:
            yield b"", False
            continue
        arrived += [chunks.get() for _ in range(chunks.qsize())]
        yield b"".join(chunk for chunk in arrived if isinstance(chunk, bytes)), arrived[-1] == b""
        if isinstance(arrived[-1], OSError):
            raise TailwatchError(f"standard input cannot be read: {arrived[-1]}")
        if arrived[-1] == b"":
            return
        if chunks.empty():
            yield b"", False


def _reader(stream: BinaryIO) -> Callable[[], bytes]:
    try:
        # A thread that waits inside a buffered stream holds its lock, and Python then aborts at exit.
        return partial(os.read, stream.fileno(), _CHUNK)
    except (io.UnsupportedOperation, AttributeError):
        return partial(stream.read, _CHUNK)


def _pump(read: Callable[[], bytes], chunks: "queue.Queue[bytes | OSError]") -> None:
    try:
        while chunk := read():
            chunks.put(chunk)
        chunks.put(b"")
    except OSError as error:
        chunks.put(error)


class _Transcoder:
    """PowerShell pipes UTF-16. UTF-8 passes untouched, so that a bad byte is rejected with its line."""

    def __init__(self) -> None:
        self._head: bytes | None = b""
        self._decoder: codecs.IncrementalDecoder | None = None

    def __call__(self, data: bytes, final: bool) -> bytes:
        if self._head is not None:
            data = self._head = self._head + data
            if len(data) < 4 and not final:
                return b""
            self._head, encoding = None, marked_encoding(data)
            if encoding not in (None, "utf-8"):
                self._decoder = codecs.getincrementaldecoder(str(encoding))("replace")
        return self._decoder.decode(data, final).replace("\ufeff", "").encode() if self._decoder else data
