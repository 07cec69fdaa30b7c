"""Files dropped in a folder, read as they become ready.

A file's cursor holds the bytes that were read and, as its token, their hash. So a file that still begins
with those bytes was appended to, and any other was replaced, whatever its name, inode or time says.
"""

import hashlib
import math
import os
import re
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

from agents.files.contents import FileContents
from agents.files.options import ReadOptions
from agents.files.reader import read_copy
from agents.files.sample import NoRowsError
from agents.growing_file import Extent, after_line, copy_range, is_being_written, measure, prefix_of
from schemas.batches import Cursor, Parcel, Rejected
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

_DATA = re.compile(r"\.(csv|tsv|txt|tab|dat|prn|jsonl?|ndjson|xls[xm]?|parquet|pq|gz|bz2|xz|zip)$", re.I)
_SCRATCH = re.compile(
    r"^[.~#]|~$|\.te?mp\b|\.(part|partial|filepart|(cr)?download|swp|bak|lock|done|ok|log|toml|md)$"
    r"|\.(db|sqlite3?)([.-]\w+)?$",
    re.I,
)
_REFUSED = "refused "


@dataclass(slots=True)
class _Sighting:
    signature: tuple[int, ...]
    changed_at: float
    waiting_since: float
    ends_lines: bool = False
    """Whether its writer was seen to end its last line, so that a line without an ending is unfinished."""
    due: float = 0.0
    """The seconds of quiet at which to look at the file again; infinite once all of it is read."""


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
        self._folder = folder.resolve()
        self._options, self._cursor_of, self._tell, self._clock = options, cursor_of, tell, clock
        self._seen: dict[Path, _Sighting] = {}
        self._told: set[str] = set()
        self._started = False

    @property
    def waiting(self) -> bool:
        """Whether some file was seen that a later poll will read."""
        return any(sighting.due < math.inf for sighting in self._seen.values())

    def poll(self) -> Iterator[Parcel]:
        """What is ready, oldest file first. Commit each parcel before asking for the next."""
        for path, sighting in self._scan():
            quiet = self._clock() - sighting.changed_at
            if quiet < sighting.due:
                continue
            try:
                with path.open("rb") as file, ExitStack() as stack:
                    yield from self._read(path, file, sighting, stack)
            except FileNotFoundError:
                continue
            except OSError as error:  # locked by its writer, or not ours to read yet
                sighting.due = quiet + SETTLED
                self._tell_once(f"{path}: it cannot be read ({error.strerror}); trying again")

    def _scan(self) -> list[tuple[Path, _Sighting]]:
        now, found = self._clock(), []
        try:
            paths = [path for path in self._folder.iterdir() if self._is_input(path)]
        except OSError as error:
            self._tell_once(f"{self._folder} cannot be listed ({error.strerror}); waiting for it")
            return []
        for path in paths:
            try:
                facts = path.stat()
            except OSError:
                continue
            if not stat.S_ISREG(facts.st_mode):
                continue
            sighting = self._seen.get(path)
            if sighting is None or sighting.signature != _signature(facts):
                # Only at the start is a file's own time believed: a share's clock can be far from ours.
                age = 0.0 if self._started else max(0.0, time.time() - max(facts.st_mtime, facts.st_ctime))
                since = sighting.waiting_since if sighting and sighting.due < math.inf else now
                sighting = _Sighting(
                    _signature(facts), now - age, since, bool(sighting and sighting.ends_lines)
                )
            found.append((facts.st_mtime_ns, path, sighting))
        self._started = True
        self._seen = {path: sighting for _, path, sighting in sorted(found, key=lambda each: each[:2])}
        return list(self._seen.items())

    def _is_input(self, path: Path) -> bool:
        if _SCRATCH.search(path.name):
            return False
        if not (is_data := bool(_DATA.search(path.name))) and path.is_file():
            self._tell_once(f"{path}: left alone, since its name does not end like .csv, .xlsx or .jsonl")
        return is_data

    def _tell_once(self, message: str) -> None:
        if message not in self._told:
            self._told.add(message)
            self._tell(storable(message))

    def _read(self, path: Path, file: IO[bytes], sighting: _Sighting, stack: ExitStack) -> Iterator[Parcel]:
        source, size, quiet = storable(str(path)), sighting.signature[0], self._clock() - sighting.changed_at
        extent = measure(file, size)
        busy = bool(extent.newline) and self._clock() - sighting.waiting_since >= BUSY
        if quiet < QUIET and not (extent.json_lines or busy):
            return
        cursor = self._cursor_of(source) or Cursor(source, 0)
        before = prefix_of(file, min(cursor.offset, size), extent.newline)
        appended = before.digest == cursor.token
        sighting.ends_lines = extent.whole == size or (appended and sighting.ends_lines)
        end, due = _safe_end(file, extent, sighting, quiet)
        if not end or (appended and end <= cursor.offset):
            sighting.due = due
            return
        reached = Cursor(source, end, prefix_of(file, end, b"").digest)
        # A line that was read without its ending is read again, in case it has grown.
        old_lines = before.lines if appended else 0
        resumable = old_lines and before.ends_line and extent.json_lines and extent.newline == b"\n"
        sighting.waiting_since = self._clock()
        try:
            contents = resumable and self._new_events(path, file, cursor.offset, end, old_lines, stack)
            contents = contents or read_copy(copy_range(file, 0, end, stack), path, self._options)
        except InputError as error:
            if quiet >= SETTLED and end == size and not _was_rewritten(sighting, file, reached):
                yield from self._refuse(reached, cursor, error, path)
            sighting.due = due if quiet >= SETTLED else SETTLED
            return
        with contents:
            if _was_rewritten(sighting, file, reached):
                return
            for line in (contents.summary, *(f"{source}: {note}" for note in contents.notes)) * (
                not appended
            ):
                self._tell(line)
            yield from _ending_with(reached, (after_line(parcel, old_lines) for parcel in contents.parcels()))
        sighting.due = due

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


def _signature(facts: os.stat_result) -> tuple[int, ...]:
    return facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns


def _safe_end(file: IO[bytes], extent: Extent, sighting: _Sighting, quiet: float) -> tuple[int, float]:
    """How far to read now, and the seconds of quiet at which there is more to do."""
    size, wait = sighting.signature[0], ABANDONED if extent.looks_cut or sighting.ends_lines else SETTLED
    if extent.whole == size or (quiet >= wait and not is_being_written(file)):
        return size, math.inf
    return extent.whole, wait if quiet < wait else quiet + QUIET


def _was_rewritten(sighting: _Sighting, file: IO[bytes], reached: Cursor) -> bool:
    """Whether the file changed under the reading, other than by growing."""
    facts = os.fstat(file.fileno())
    if _signature(facts) == sighting.signature:
        return False
    return (
        facts.st_size <= sighting.signature[0] or prefix_of(file, reached.offset, b"").digest != reached.token
    )


def _ending_with(cursor: Cursor, parcels: Iterator[Parcel]) -> Iterator[Parcel]:
    """The cursor rides on the last parcel, so a crash before it reads the file again."""
    held = next(parcels, Parcel())
    for parcel in parcels:
        yield held
        held = parcel
    held.cursors.append(cursor)
    yield held
