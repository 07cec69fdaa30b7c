"""Bytes to text: byte-order marks, UTF-16 and legacy code pages."""

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from typing import IO

from agents.feeds.files import east_asian_words
from agents.feeds.files.vocabulary import KNOWN_WORDS
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "mac-roman", "cp850")
_EAST_ASIAN_PAGES = ("gb18030", "cp932", "cp949", "cp950")
_CHUNK = 1 << 20
_LEGACY_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")
_USUAL_SIGNS = "«»„“”‘’–—€£®™°§\u00a0"  # noqa: RUF001
_FOREIGN_RUN = re.compile(r"[^\x00-\x7f]{4,}")


def decode_text(data: bytes) -> str:
    """Text without its byte-order mark. Never raises: what cannot be decoded becomes U+FFFD."""
    return data.decode(detect_encoding(io.BytesIO(data)), "replace").lstrip("\ufeff")


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes give away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return encoding
    return None


def detect_encoding(file: IO[bytes]) -> str:
    file.seek(0)
    if marked := marked_encoding(file.read(400)):
        return marked
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    valid = broken = 0
    sample = b""
    while chunk := file.read(_CHUNK):
        if not chunk.isascii():
            text = decoder.decode(chunk)
            bad = text.count("\ufffd") - chunk.count("\ufffd".encode())
            broken += bad
            valid += len(text) - len(text.encode("ascii", "ignore")) - bad
            sample = sample or chunk
    broken += len(decoder.decode(b"", final=True))
    # Legacy text is hardly ever valid UTF-8 by chance, so a few bad bytes among good ones are damage.
    return "utf-8" if valid >= broken else _code_page(sample)


def check_guess(code_page: str, names: Sequence[str]) -> list[str]:
    """Refuse series names that a guessed code page has garbled, and return a note if it may have.

    A few names are too little text for a detector to tell GBK from Big5 or Korean, so the user is asked.
    """
    if code_page in _EAST_ASIAN_PAGES:
        return []  # known headers have proved it
    for name in names:
        if _is_garbled(name, code_page):
            raise InputError(
                f"it is not UTF-8, and the name {quoted(name)} makes no sense in {code_page}; "
                "save it as UTF-8, or give its --encoding, such as gbk, big5, cp932, cp949, cp1250 or cp1251"
            )
    accented = [name for name in names if not name.isascii()]
    return [
        f"it is not UTF-8; if the name {quoted(name)} looks wrong, give --encoding" for name in accented[:1]
    ]


def _is_garbled(name: str, code_page: str) -> bool:
    """Polish and Russian can have four letters beyond ASCII in a row, and no Western language does."""
    signs = sum(not (each.isascii() or each.isalpha() or each in _USUAL_SIGNS) for each in name)
    return signs >= 2 or (code_page not in ("cp1250", "cp1251") and bool(_FOREIGN_RUN.search(name)))


def text_chunks(file: IO[bytes], encoding: str) -> Iterator[str]:
    """The file from its start, in pieces, with every kind of line ending as a line feed."""
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), translate=True)
    offset = 0
    while True:
        file.seek(offset)
        chunk = file.read(_CHUNK // 4)
        text = decoder.decode(chunk, final=not chunk)
        yield text if offset else text.lstrip("\ufeff")
        if not chunk:
            return
        offset += len(chunk)


def _east_asian_words(sample: bytes, code_page: str) -> int:
    """How many known headers a code page spells. One that cannot decode the text spells none."""
    text = sample[:20_000].decode(code_page, "replace")
    return 0 if "\ufffd" in text[:-1] else len(set(east_asian_words.WORD.findall(text)))


def _code_page(sample: bytes) -> str:
    """The code page that spells most known headers; else Western, unless the words look Cyrillic."""
    known = {page: _east_asian_words(sample, page) for page in _EAST_ASIAN_PAGES}
    if max(known.values()):
        return max(known, key=known.__getitem__)
    words = [word for word in _LEGACY_WORD.findall(sample[:100_000]) if not word.isascii()][:200]
    cyrillic = sum(len(word) >= 4 and min(word) >= 0xC0 for word in words) > len(words) / 2

    def merit(encoding: str) -> tuple[int, bool, int]:
        texts = [word.decode(encoding, "replace") for word in words]
        known = sum(fold(text) in KNOWN_WORDS and text.isalpha() for text in texts)
        return known, cyrillic and encoding == "cp1251", -sum("\ufffd" in text for text in texts)

    return max(_CODE_PAGES, key=merit)
