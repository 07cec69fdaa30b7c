"""Files dropped in a folder, read as they become ready.

A file's cursor holds the bytes that were read and, as its token, their hash. So a file that still begins
with those bytes was appended to, and any other was replaced, whatever its name, inode or time says.
"""

import hashlib
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO

from agents.feeds.files.contents import FileContents
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.preview import NoRowsError
from agents.feeds.files.reader import read_copy
from agents.feeds.folder.growing_file import (
    Extent,
    after_line,
    copy_range,
    is_being_written,
    measure,
    prefix_of,
)
from agents.feeds.folder.listing import FolderListing, ListedFile, Signature
from schemas.batches import CaughtUp, Cursor, Parcel, Rejected
from schemas.errors import InputError
from schemas.events import storable

QUIET = 1.0
"""Seconds without a change after which a table's whole lines are read."""
SETTLED = 5.0
"""Likewise before a last line with no line ending is read, and before a file is refused."""
ABANDONED = 30.0
"""Likewise for a last line that looks cut off."""
BUSY = 10.0
"""Seconds after which a table that keeps growing is read all the same."""

_REFUSED = "refused "


class FolderFeed:
    def __init__(
        self,
        folder: Path,
        options: ReadOptions,
        cursor_of: Callable[[str], Cursor | None],
        tell: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        if not folder.is_dir():
            raise InputError(f"{folder} is not a folder; create it, or give - to read standard input")
        self._sources = (storable(f"{folder.resolve()}{os.sep}"),)
        self._listing = FolderListing(folder.resolve(), self._tell_once, clock)
        self._options, self._cursor_of, self._tell, self._clock = options, cursor_of, tell, clock
        self._told: set[str] = set()

    def poll(self) -> Iterator[Parcel]:
        """What is ready, oldest file first. Commit each parcel before asking for the next."""
        began, files = time.time(), self._listing.scan()
        for listed in files:
            quiet = self._clock() - listed.changed_at
            if quiet < listed.due:
                continue
            try:
                with listed.path.open("rb") as file, ExitStack() as stack:
                    yield from self._read(file, listed, stack)
            except FileNotFoundError:
                continue
            except OSError as error:  # locked by its writer, or not ours to read yet
                listed.due = quiet + SETTLED
                self._tell_once(f"{listed.path}: it cannot be read ({error.strerror}); trying again")
        feed = self._options.feed
        if (
            feed
            and feed.close_at
            and self._listing.is_listed
            and all(listed.due == math.inf for listed in files)
        ):
            yield Parcel(caught_up=CaughtUp(self._sources, began, feed.close_delay_seconds))

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._tell(storable(message))

    def _read(self, file: IO[bytes], listed: ListedFile, stack: ExitStack) -> Iterator[Parcel]:
        path, size, quiet = listed.path, listed.signature.size, self._clock() - listed.changed_at
        source = storable(str(path))
        extent = measure(file, size)
        busy = bool(extent.newline) and self._clock() - listed.waiting_since >= BUSY
        if quiet < QUIET and not (extent.json_lines or busy):
            return
        cursor = self._cursor_of(source) or Cursor(source, 0)
        before = prefix_of(file, min(cursor.offset, size), extent.newline)
        appended = before.digest == cursor.token
        listed.ends_lines = extent.whole == size or (appended and listed.ends_lines)
        end, due = _safe_end(file, extent, listed, quiet)
        if not end or (appended and end <= cursor.offset):
            listed.due = due
            return
        reached = Cursor(source, end, prefix_of(file, end, b"").digest)
        # A line that was read without its ending is read again, in case it has grown.
        old_lines = before.lines if appended else 0
        resumable = old_lines and before.ends_line and extent.json_lines and extent.newline == b"\n"
        listed.waiting_since = self._clock()
        try:
            contents = resumable and self._new_events(path, file, cursor.offset, end, old_lines, stack)
            contents = contents or read_copy(copy_range(file, 0, end, stack), path, self._options)
        except InputError as error:
            if quiet >= SETTLED and end == size and not _was_rewritten(listed, file, reached):
                yield from self._refuse(reached, cursor, error, path)
            listed.due = due if quiet >= SETTLED else SETTLED
            return
        with contents:
            if _was_rewritten(listed, file, reached):
                return
            if not appended:
                self._tell(contents.summary)
                for note in contents.notes:
                    self._tell(f"{source}: {note}")
            yield from _ending_with(reached, (after_line(parcel, old_lines) for parcel in contents.parcels()))
        listed.due = due

    def _new_events(
        self, path: Path, file: IO[bytes], start: int, end: int, old_lines: int, stack: ExitStack
    ) -> FileContents | None:
        """Only the appended JSON lines, unless it takes the whole file to settle --series or the dates."""
        if self._options.series:
            return None
        try:
            return read_copy(copy_range(file, start, end, stack), path, self._options, old_lines + 1)
        except InputError:
            return None

    def _refuse(self, reached: Cursor, stored: Cursor, error: InputError, path: Path) -> Iterator[Parcel]:
        """The token matches no prefix, so the file is tried afresh after a change or a restart."""
        self._tell(str(error))
        token = _REFUSED + hashlib.sha256(f"{reached.token}{error}".encode()).hexdigest()[:32]
        if token != stored.token and not isinstance(error, NoRowsError):
            reason = str(error).removeprefix(f"{reached.source}: ")
            rejected = Rejected(reached.source, 0, storable(path.name), reason)
            yield Parcel(rejected=[rejected], cursors=[replace(reached, token=token)])


def _safe_end(file: IO[bytes], extent: Extent, listed: ListedFile, quiet: float) -> tuple[int, float]:
    """How far to read now, and the seconds of quiet at which there is more to do."""
    size, wait = listed.signature.size, ABANDONED if extent.looks_cut or listed.ends_lines else SETTLED
    if extent.whole == size or (quiet >= wait and not is_being_written(file)):
        return size, math.inf
    return extent.whole, wait if quiet < wait else quiet + QUIET


def _was_rewritten(listed: ListedFile, file: IO[bytes], reached: Cursor) -> bool:
    """Whether the file changed under the reading, other than by growing."""
    now = Signature.of(os.fstat(file.fileno()))
    if now == listed.signature:
        return False
    return now.size <= listed.signature.size or prefix_of(file, reached.offset, b"").digest != reached.token


def _ending_with(cursor: Cursor, parcels: Iterator[Parcel]) -> Iterator[Parcel]:
    """The cursor rides on the last parcel, so a crash before it reads the file again."""
    held = next(parcels, Parcel())
    for parcel in parcels:
        yield held
        held = parcel
    held.cursors.append(cursor)
    yield held
