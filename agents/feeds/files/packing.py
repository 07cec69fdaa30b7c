"""Unpacks gzip, bzip2, xz and zip files, within the limits."""

import bz2
import gzip
import lzma
import os
import tempfile
import zipfile
import zlib
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, Any

from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import MAX_PACKING_RATIO, MAX_UNPACKED_BYTES

ZIP = b"PK\x03\x04"
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_WORKBOOK_PARTS = ("workbook.xml", "workbook.bin", "content.xml")
_SMALL = 16 << 20
"""Below this size no ratio is suspect."""


def head_of(file: IO[bytes], size: int = 400) -> bytes:
    file.seek(0)
    head = file.read(size)
    file.seek(0)
    return head


def is_packed(head: bytes) -> bool:
    return head.startswith((ZIP, *_OPENERS))


def check_unpacked(size: int, packed_size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB; split it")
    if size > max(_SMALL, MAX_PACKING_RATIO * packed_size):
        raise InputError(
            f"it unpacks to more than the limit of {MAX_PACKING_RATIO} times its size; "
            "if it is sound, unpack it or save it as CSV"
        )


def unpack(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """The file's content, in a temporary file that `stack` removes. A workbook or a plain file stays."""
    head = head_of(file)
    if not is_packed(head):
        return file
    try:
        if head.startswith(ZIP):
            archive = zipfile.ZipFile(file)
            if any(name.lower().endswith(_WORKBOOK_PARTS) for name in archive.namelist()):
                return file
            packed = archive.open(_only_member(archive))
        else:
            packed = next(opener for magic, opener in _OPENERS.items() if head.startswith(magic))(file)
        unpacked = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        with packed:
            while chunk := packed.read(1 << 20):
                unpacked.write(chunk)
                # Against what was read so far, so that a bomb is stopped at its start.
                check_unpacked(unpacked.tell(), file.tell())
    except _DAMAGE as error:
        raise InputError(f"it cannot be unpacked ({error}); download or save it again") from None
    unpacked.seek(0, os.SEEK_SET)
    return unpacked


def _only_member(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    members = [
        member
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not PurePosixPath(member.filename).name.lower().startswith((".", "readme"))
    ]
    if len(members) != 1:
        names = "".join(f", {quoted(member.filename)}" for member in members[:3])
        raise InputError(
            f"the archive holds {len(members)} files{names}; unpack it and name the ones to read"
        )
    return members[0]
