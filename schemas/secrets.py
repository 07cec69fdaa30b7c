"""Secrets. Each is in an environment variable NAME, or else in the file that NAME_FILE names."""

import os
from pathlib import Path

from schemas.errors import SettingsError

_LONGEST = 65_536


def find_secret(variable: str) -> str | None:
    """None if neither is set. A file loses the line end that editors and `echo` add."""
    if value := os.environ.get(variable):
        return value
    if not (path := os.environ.get(f"{variable}_FILE")):
        return None
    # The path is not repeated: it may be the secret itself, put in the wrong variable.
    place = f"the file that {variable}_FILE names"
    try:
        with Path(path).open(encoding="utf-8-sig") as file:
            text = file.read(_LONGEST + 1)
    except OSError as error:
        raise SettingsError(f"{place} cannot be read: {error.strerror}") from None
    except UnicodeError:
        raise SettingsError(f"{place} is not text in UTF-8") from None
    if len(text) > _LONGEST or "\0" in text:
        raise SettingsError(f"{place} holds something other than a secret")
    if not text.strip():
        raise SettingsError(f"{place} is empty")
    return text.rstrip("\n")


def read_secret(variable: str) -> str:
    """A secret that must be there, without white space around it."""
    if value := (find_secret(variable) or "").strip():
        return value
    raise SettingsError(f"the environment variable {variable} is not set, nor is {variable}_FILE")
