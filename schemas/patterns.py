"""Series chosen by name in the settings."""

from collections.abc import Iterable
from fnmatch import fnmatchcase


def matches(series: str, patterns: Iterable[str]) -> bool:
    """`*` stands for any text and `?` for one character. Brackets stand for themselves."""
    return any(fnmatchcase(series, pattern.replace("[", "[[]")) for pattern in patterns)


def is_pattern(name: str) -> bool:
    return "*" in name or "?" in name
