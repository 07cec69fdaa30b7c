"""The folder that a report goes to. The report is drafted aside, and then takes the last one's place."""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

import msgspec

from schemas.errors import InputError, TailwatchError
from tailwatch.report import names
from tailwatch.report.manifest import Manifest, read_manifest, sha256


class Draft:
    """A report's files until all of them are written."""

    def __init__(self, target: Path, place: Path) -> None:
        self._target, self.place = target, place
        self.paths: list[str] = []

    def open(self, path: str) -> TextIO:
        return self._new(path).open("x", encoding="utf-8", newline="")

    def write(self, path: str, content: bytes) -> None:
        self._new(path).write_bytes(content)

    def write_json(self, path: str, content: object) -> None:
        self.write(path, msgspec.json.format(msgspec.json.encode(content)) + b"\n")

    def publish(self, manifest: Manifest) -> list[Path]:
        """Replace the earlier report. Gives the new names of its files that someone had edited."""
        earlier = _earlier_files(self._target)
        _refuse_others(self._target, earlier, self.paths)
        self.write_json(names.MANIFEST, manifest)
        kept = [copy for path, digest in earlier.items() if (copy := _retire(self._target / path, digest))]
        # The manifest goes first: if the rest is cut short, `--verify` fails and the next run knows its own.
        for path in (names.MANIFEST, *manifest.files):
            (self._target / path).parent.mkdir(exist_ok=True)
            (self.place / path).replace(self._target / path)
        for emptied in {Path(path).parent for path in earlier} - {Path(path).parent for path in self.paths}:
            with suppress(OSError):
                (self._target / emptied).rmdir()
        return kept

    def _new(self, path: str) -> Path:
        self.paths.append(path)
        (self.place / path).parent.mkdir(exist_ok=True)
        return self.place / path


@contextmanager
def drafting(target: Path) -> Iterator[Draft]:
    """Until the draft is published, the folder stays as it was."""
    if os.path.lexists(target) and not target.is_dir():
        raise InputError(f"{target} is not a folder; --out names the folder that the report's files go to.")
    _refuse_others(target, _earlier_files(target), names.FIXED)
    made = [each for each in (target, *target.parents) if not each.exists()]
    target.mkdir(parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(prefix=".draft-", dir=target) as place:
            yield Draft(target, Path(place))
    except BaseException:
        for each in made:
            with suppress(OSError):
                each.rmdir()
        raise


def _earlier_files(target: Path) -> dict[str, str]:
    if not os.path.lexists(target / names.MANIFEST):
        return {}
    try:
        return read_manifest(target)[0].files
    except TailwatchError as error:
        raise InputError(f"{error} Nothing was written; name another folder with --out.") from error


def _refuse_others(target: Path, own: dict[str, str], paths: Iterable[str]) -> None:
    in_the_way = [path for path in paths if path not in own and os.path.lexists(target / path)]
    in_the_way += [path for path in own if (target / path).is_dir()]
    for name in names.FOLDERS:
        if (target / name).is_symlink() or (target / name).is_file():
            in_the_way.append(name)
    if in_the_way:
        raise InputError(
            f"{target / in_the_way[0]} is in the way, and is no part of an earlier report. "
            "Nothing was written; move it, or name another folder with --out."
        )


def _retire(file: Path, digest: str) -> Path | None:
    """Remove an earlier report's file, unless it now holds someone's work."""
    if not file.is_file() or (found := sha256(file)) == digest:
        file.unlink(missing_ok=True)
        return None
    copy = file.with_name(f"{file.stem}.edited-{found[:8]}{file.suffix}")
    while os.path.lexists(copy):
        copy = copy.with_stem(copy.stem + "_")
    return file.rename(copy)
