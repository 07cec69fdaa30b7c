"""How much of a file that may still be growing is safe to read, and which part of it is new."""

import errno
import hashlib
import os
import re
import signal
import sys
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import msgspec
import numpy as np

from agents.feeds.files.json_lines import is_document, is_json
from agents.feeds.files.packing import head_of
from agents.feeds.files.reader import is_binary
from agents.feeds.files.spool import scratch_file
from agents.feeds.files.text import marked_encoding
from schemas.batch_rows import take_rows
from schemas.batches import Batch, Parcel
from schemas.limits import MAX_LINE_BYTES

_CHUNK = 1 << 20
_COMPARED_LINES = 10


@dataclass(frozen=True, slots=True)
class Extent:
    whole: int
    """The bytes up to the end of the last line that is surely complete."""
    json_lines: bool = False
    looks_cut: bool = False
    """Whether what follows looks like part of a line, rather than a last line without its line ending."""
    newline: bytes = b""
    """Empty for a format that has no lines."""


@dataclass(frozen=True, slots=True)
class Prefix:
    """The first bytes of a file."""

    digest: str
    lines: int
    ends_line: bool


def measure(file: IO[bytes], size: int) -> Extent:
    head = head_of(file, min(size, 4000))
    encoding = marked_encoding(head) or "utf-8"
    start = head.decode(encoding, "replace").lstrip("\ufeff")
    if is_binary(head) or is_document(start):
        return Extent(size)
    newline = ("\r" if "\r" in start[:-1] and "\n" not in start else "\n").encode(encoding)
    offset = max(0, size - 4 * MAX_LINE_BYTES) // 4 * 4
    file.seek(offset)
    tail = file.read(size - offset)
    end = tail.rfind(newline)
    while end > 0 and end % len(newline):  # two UTF-16 characters can hold a line feed between them
        end = tail.rfind(newline, 0, end + len(newline) - 1)
    end = end + len(newline) if end >= 0 else 0
    last, json_lines = tail[end:].decode(encoding, "replace").lstrip("\ufeff"), is_json(start)
    if last.endswith("\r") or (json_lines and _is_object(last)):
        return Extent(size, json_lines, False, newline)
    before = tail[max(0, end - 20_000) : end].decode(encoding, "replace").splitlines()[1:][-_COMPARED_LINES:]
    shorter = len(last) < min((len(line) for line in before if line), default=0)
    # A buffered writer stops at a multiple of its buffer, wherever in a line that falls.
    return Extent(offset + end, json_lines, json_lines or shorter or size % 4096 == 0, newline)


def prefix_of(file: IO[bytes], size: int, newline: bytes) -> Prefix:
    file.seek(0)
    digest, lines, chunk = hashlib.sha256(), 0, b""
    while file.tell() < size and (chunk := file.read(min(_CHUNK, size - file.tell()))):
        digest.update(chunk)
        if newline:
            unit = f"u{len(newline)}"
            units = np.frombuffer(chunk, unit, len(chunk) // len(newline))
            lines += int(np.count_nonzero(units == np.frombuffer(newline, unit)))
    return Prefix(digest.hexdigest()[:32], lines, bool(newline) and chunk.endswith(newline))


def copy_range(file: IO[bytes], start: int, end: int, stack: ExitStack) -> IO[bytes]:
    copy = scratch_file(stack)
    file.seek(start)
    while file.tell() < end and (chunk := file.read(min(_CHUNK, end - file.tell()))):
        copy.write(chunk)
    return copy


def is_being_written(file: IO[bytes]) -> bool:
    """Whether some process has the file open for writing. Only Linux tells, and only to the file's owner."""
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        # A writer that opens the file during the lease signals us; unlike SIGIO, this one is ignored.
        fcntl.fcntl(file, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        fcntl.fcntl(file, fcntl.F_SETLEASE, fcntl.F_UNLCK)
    except OSError as error:
        return error.errno == errno.EAGAIN and _is_local(file)
    return False


def _is_local(file: IO[bytes]) -> bool:
    """Network file systems refuse a lease whether or not there is a writer."""
    device = os.fstat(file.fileno()).st_dev
    try:
        mounts = Path("/proc/self/mountinfo").read_text(errors="replace")
    except OSError:
        return False
    return not re.search(rf" {os.major(device)}:{os.minor(device)} .* - (nfs|cifs|smb)", mounts)


def after_line(parcel: Parcel, lines: int) -> Parcel:
    """Without what the first lines gave."""
    if not lines:
        return parcel
    batches = [_new_rows(batch, lines) for batch in parcel.batches if batch.positions.max() > lines]
    rejected = [each for each in parcel.rejected if each.position > lines]
    return Parcel(batches, rejected, holdings=[each for each in parcel.holdings if each.position > lines])


def _new_rows(batch: Batch, lines: int) -> Batch:
    new = np.flatnonzero(batch.positions > lines)
    if len(new) == len(batch.days):
        return batch
    return replace(take_rows(batch, new), snapshot=False)


def _is_object(line: str) -> bool:
    try:
        return isinstance(msgspec.json.decode(line), dict)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return False
