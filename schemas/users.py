"""Who acts on the record, and the reasons that they give."""

import getpass
import os

from schemas.errors import InputError
from schemas.events import series_name, storable


def current_user(given: str | None = None) -> str:
    """The name that was given, else `TAILWATCH_USER`, else the login name."""
    name = given if given is not None else os.environ.get("TAILWATCH_USER") or _login_name()
    try:
        return series_name(name)
    except ValueError as error:
        raise InputError(f"{str(error).replace('the series name', 'The user name')}; check --user.") from None


def checked_text(text: str, what: str) -> str:
    """A reason or a note, which both databases can hold."""
    if not text.strip() or any(storable(character) != character for character in set(text)):
        raise InputError(f"The {what} is empty, or holds a NUL or a character that is not valid text.")
    return text


def _login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError, ImportError):  # a container may run under an id that has no name
        return "unknown"
