"""Compares words whatever their case, accents and punctuation."""

import re
import unicodedata

_PLAIN = str.maketrans({"ł": "l", "ø": "o", "æ": "ae", "ı": "i", "đ": "d"})  # noqa: RUF001
_WORD = re.compile(r"[^\W_]+")


def fold(text: str) -> str:
    """'Clôture_ajustée*' as 'cloture ajustee'."""
    text = text.casefold()
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_PLAIN))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(_WORD.findall(text))


def phrases(listing: str) -> tuple[str, ...]:
    """The folded entries of a comma-separated list, in order."""
    return tuple(fold(entry) for entry in listing.split(","))
