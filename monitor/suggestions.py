"""What was probably meant by a name that is not known."""

import difflib
from collections.abc import Collection, Iterable

from schemas.errors import InputError

_CHOICES_SHOWN = 20


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    by_case = {each.casefold(): each for each in known}
    close = difflib.get_close_matches(name.casefold(), by_case, 1, likeness)
    return by_case[close[0]] if close else None


def hint(name: str, known: Collection[str]) -> str:
    """The end of a sentence that says the name is unknown."""
    if near := nearest(name, known):
        return f"; did you mean {near}?"
    more = ", ..." if len(known) > _CHOICES_SHOWN else "."
    return f"; choose from {', '.join(list(known)[:_CHOICES_SHOWN])}{more}" if known else "."


def refuse_unknown(noun: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"There is no {noun} {name}{hint(name, known)}")
