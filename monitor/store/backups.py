"""The copy of a SQLite file that is made before it is migrated."""

import filecmp
import itertools
import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

from schemas.errors import StoreError


def back_up(path: Path, revision: str) -> Path:
    """Copy the database to a file beside it. The caller holds the write lock, so the copy is the latest.

    A backup has its name only once it is whole and on disk, and never replaces another.
    """
    stem = f"{path.name}.format-{revision.partition('_')[0]}"
    draft = path.with_name(f".{stem}.part")
    try:
        _copy(path, draft)
        names = itertools.chain([f"{stem}.bak"], (f"{stem}.{number}.bak" for number in itertools.count(2)))
        # An attempt that was cut short may have left the same copy.
        backup = next(
            each
            for each in map(path.with_name, names)
            if not each.exists() or filecmp.cmp(each, draft, shallow=False)
        )
        draft.replace(backup)
        if os.name == "posix":
            _flush(path.parent, os.O_RDONLY)
    except (OSError, sqlite3.Error) as error:
        raise StoreError(
            f"{path} is from an older release and was left as it is: the backup that precedes its upgrade "
            f"failed ({error}). It needs {path.stat().st_size / 1e6:,.1f} MB in {path.parent}."
        ) from error
    finally:
        draft.unlink(missing_ok=True)
    return backup


def _copy(path: Path, draft: Path) -> None:
    draft.unlink(missing_ok=True)
    draft.touch(0o600)
    shutil.copymode(path, draft)
    # SQLite's own copy includes what has not yet moved from the write-ahead log into the file.
    with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(draft)) as target:
        target.execute("PRAGMA journal_mode = OFF")
        source.backup(target)
    _flush(draft, os.O_RDWR)


def _flush(path: Path, flags: int) -> None:
    descriptor = os.open(path, flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
