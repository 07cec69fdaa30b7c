"""How much of a file that may still be growing is safe to read."""

import hashlib
from dataclasses import dataclass
from typing import IO

import msgspec
import numpy as np

from agents.files.json_lines import is_document, is_json
from agents.files.packing import head_of
from agents.files.reader import is_binary
from agents.files.text import marked_encoding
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
    return Extent(offset + end, json_lines, json_lines or shorter, newline)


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


def copy_range(file: IO[bytes], start: int, end: int, copy: IO[bytes]) -> None:
    file.seek(start)
    while file.tell() < end and (chunk := file.read(min(_CHUNK, end - file.tell()))):
        copy.write(chunk)


def _is_object(line: str) -> bool:
    try:
        return isinstance(msgspec.json.decode(line), dict)
    except (ValueError, msgspec.DecodeError, RecursionError):
        return False
