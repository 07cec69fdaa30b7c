"""Which files of a folder are input, and when each last changed."""

import math
import os
import re
import stat
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

_DATA = re.compile(r"\.(csv|tsv|txt|tab|dat|prn|jsonl?|ndjson|xls[xm]?|parquet|pq|gz|bz2|xz|zip)$", re.I)
_SCRATCH = re.compile(
    r"^[.~#]|~$|\.te?mp\b|\.(part|partial|filepart|(cr)?download|swp|bak|lock|done|ok|log|toml|md)$"
    r"|\.(db|sqlite3?)([.-]\w+)?$",
    re.I,
)


class Signature(NamedTuple):
    """What any write to a file alters."""

    size: int
    modified_ns: int
    changed_ns: int

    @classmethod
    def of(cls, facts: os.stat_result) -> Self:
        return cls(facts.st_size, facts.st_mtime_ns, facts.st_ctime_ns)


@dataclass(slots=True)
class ListedFile:
    """A file as it was last seen. A change to the file replaces this record."""

    path: Path
    signature: Signature
    changed_at: float
    waiting_since: float
    ends_lines: bool = False
    """Whether its writer was seen to end its last line, so that a line without an ending is unfinished."""
    due: float = 0.0
    """The seconds of quiet at which to look at the file again; infinite once all of it is read."""


class FolderListing:
    def __init__(self, folder: Path, tell: Callable[[str], None], clock: Callable[[], float]) -> None:
        self._folder, self._tell, self._clock = folder, tell, clock
        self._seen: dict[Path, ListedFile] = {}
        self._started = False
        self.is_listed = False
        """Whether the last scan could see the folder."""

    def scan(self) -> list[ListedFile]:
        """The data files, oldest first."""
        try:
            paths = [path for path in self._folder.iterdir() if self._is_input(path)]
        except OSError as error:
            self._tell(f"{self._folder} cannot be listed ({error.strerror}); waiting for it")
            self.is_listed = False
            return []
        self._seen = {path: listed for path in paths if (listed := self._look_at(path))}
        self._started = self.is_listed = True
        return sorted(self._seen.values(), key=lambda each: (each.signature.modified_ns, each.path))

    def _is_input(self, path: Path) -> bool:
        if _SCRATCH.search(path.name):
            return False
        if not (is_data := bool(_DATA.search(path.name))) and path.is_file():
            self._tell(f"{path}: left alone, since its name does not end like .csv, .xlsx or .jsonl")
        return is_data

    def _look_at(self, path: Path) -> ListedFile | None:
        try:
            facts = path.stat()
        except OSError:
            return None
        if not stat.S_ISREG(facts.st_mode):
            return None
        now, before, signature = self._clock(), self._seen.get(path), Signature.of(facts)
        if before is None:
            # Only at the start is a file's own time believed: a share's clock can be far from ours.
            age = 0.0 if self._started else max(0.0, time.time() - max(facts.st_mtime, facts.st_ctime))
            return ListedFile(path, signature, now - age, now)
        if before.signature == signature:
            return before
        waiting_since = before.waiting_since if before.due < math.inf else now
        return ListedFile(path, signature, now, waiting_since, before.ends_lines)
