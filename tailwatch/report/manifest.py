"""manifest.json: what a report was made from, and the SHA-256 of each of its files."""

import datetime as dt
import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

import msgspec

from monitor.store.audit_log import ChainHead
from schemas.errors import TailwatchError
from tailwatch.report import names
from tailwatch.version import __version__

_LARGEST = 64 << 20

State = Literal["ok", "changed", "missing", "unlisted"]


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    format: Literal["tailwatch-report/1"]
    version: str
    created_at: str
    selection: dict[str, Any]
    settings: dict[str, Any]
    files: dict[str, str]
    checksum: str
    """Of the other keys, so that an edit of the manifest shows too."""
    audit_head: str | None = None
    """The hash of the audit log's last entry."""


class Check(msgspec.Struct, frozen=True):
    file: str
    state: State


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def make_manifest(
    folder: Path,
    paths: Iterable[str],
    now: dt.datetime,
    selection: dict[str, Any],
    settings: dict[str, Any],
    audit_head: ChainHead | None,
) -> Manifest:
    manifest = Manifest(
        format="tailwatch-report/1",
        version=__version__,
        created_at=f"{now:%Y-%m-%dT%H:%M:%SZ}",
        selection=selection,
        settings=settings,
        files={path: sha256(folder / path) for path in sorted(paths)},
        checksum="",
        audit_head=audit_head.hash if audit_head else None,
    )
    return msgspec.structs.replace(manifest, checksum=_checksum(msgspec.to_builtins(manifest)))


def read_manifest(folder: Path) -> tuple[Manifest, bool]:
    """The manifest, and whether it is as it was written."""
    path = folder / names.MANIFEST
    if not path.is_file():
        raise TailwatchError(f"{path} is missing; name a folder that `tailwatch report --out` wrote.")
    try:
        with path.open("rb") as file:
            content = msgspec.json.decode(file.read(_LARGEST))
        manifest = msgspec.convert(content, Manifest)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise TailwatchError(f"{path} is damaged, or is not a report's manifest ({error}).") from error
    if stray := [each for each in manifest.files if not names.is_own(each)]:
        raise TailwatchError(f"{path} is damaged: it lists {stray[0]!r}, which no report holds.")
    return manifest, manifest.checksum == _checksum(content)


def verify(folder: Path) -> list[Check]:
    """The manifest, each file that it lists, and the visible files beside those."""
    manifest, intact = read_manifest(folder)
    checks = [Check(names.MANIFEST, "ok" if intact else "changed")]
    checks += [Check(path, _state(folder / path, digest)) for path, digest in manifest.files.items()]
    present = (
        each for place in ("", *names.FOLDERS) for each in (folder / place).glob("[!.]*") if each.is_file()
    )
    others = {each.relative_to(folder).as_posix() for each in present} - {each.file for each in checks}
    return checks + [
        Check(path.encode(errors="backslashreplace").decode(), "unlisted") for path in sorted(others)
    ]


def _state(file: Path, digest: str) -> State:
    if not file.is_file():
        return "missing"
    return "ok" if sha256(file) == digest else "changed"


def _checksum(content: dict[str, Any]) -> str:
    rest = {key: value for key, value in content.items() if key != "checksum"}
    return hashlib.sha256(msgspec.json.encode(rest, order="sorted")).hexdigest()
