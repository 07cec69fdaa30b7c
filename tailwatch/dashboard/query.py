"""A request's parameters, checked, and links to pages that differ in some of them."""

import datetime as dt
import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode

from aiohttp import hdrs, web

from monitor.store.queries import Filters
from monitor.suggestions import nearest
from schemas.errors import InputError
from schemas.events import quoted

_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_LARGEST = 10**9
_SWITCH = {"1": True, "true": True, "0": False, "false": False}


class NotFoundError(InputError):
    """The address names something that is not stored."""


def url(path: str, **parameters: object) -> str:
    """Parameters that are None or empty are left out."""
    text = urlencode({k: v for k, v in parameters.items() if v is not None and v != ""}, doseq=True)
    return f"{path}?{text}" if text else path


def suggestion(name: str, known: Collection[str]) -> str:
    return f" Did you mean {near}?" if (near := nearest(name, known)) else ""


class Query:
    """A parameter that is left empty, as a form sends it, counts as not given."""

    def __init__(self, path: str, pairs: Iterable[tuple[str, str]]) -> None:
        self.path = path
        self.given: dict[str, list[str]] = {}
        self._read: set[str] = set()
        for name, value in pairs:
            if _UNSTORABLE.search(name + value):
                raise InputError("The address or the form holds a character that is not text.")
            if value.strip():
                self.given.setdefault(name, []).append(value.strip())

    def texts(self, name: str) -> tuple[str, ...]:
        self._read.add(name)
        return tuple(self.given.get(name, ()))

    def text(self, name: str) -> str:
        return (self.texts(name) or ("",))[-1]

    def choices(self, name: str, known: Collection[str]) -> tuple[str, ...]:
        for value in self.texts(name):
            if value not in known:
                raise InputError(f"`{name}` is {quoted(value)}; choose from {', '.join(known)}.")
        return self.texts(name)

    def choice(self, name: str, known: Collection[str], default: str = "") -> str:
        return (self.choices(name, known) or (default,))[-1]

    def switch(self, name: str) -> bool:
        return _SWITCH[self.choice(name, _SWITCH, "0")]

    def integers(self, name: str, least: int = 1) -> tuple[int, ...]:
        for text in self.texts(name):
            if not (re.fullmatch("[0-9]{1,10}", text) and least <= int(text) <= _LARGEST):
                raise InputError(
                    f"`{name}` is {quoted(text)}; give a whole number from {least} to {_LARGEST:,}."
                )
        return tuple(map(int, self.texts(name)))

    def integer(self, name: str, least: int = 1) -> int | None:
        return (self.integers(name, least) or (None,))[-1]

    def filters(self) -> Filters:
        """`series`, `model`, `level`, `from` and `to`, as the command line has them."""
        start, end = self.date("from"), self.date("to")
        if start and end and start > end:
            raise InputError(f"The period starts on {start}, after its end on {end}; swap the dates.")
        levels = tuple(map(_level, self.texts("level")))
        return Filters(self.texts("series"), self.texts("model"), levels, start, end)

    def refuse_unread(self) -> None:
        """So that a mistyped filter does not pass for a filtered result."""
        for name in self.given.keys() - self._read:
            raise InputError(f"{self.path} has no parameter {quoted(name)}.{suggestion(name, self._read)}")

    def link(self, path: str | None = None, **changes: object) -> str:
        """This address with some parameters changed, from its first page unless `page` is among them."""
        return url(path or self.path, **{**self.given, "page": None, **changes})

    def date(self, name: str) -> dt.date | None:
        text = self.text(name)
        try:
            return dt.date.fromisoformat(text) if text else None
        except ValueError:
            raise InputError(f"`{name}` is {quoted(text)}; write a date as 2008-10-15.") from None


@dataclass(frozen=True, slots=True)
class Pager:
    total: int
    size: int
    number: int

    @classmethod
    def of(cls, query: Query, total: int, size: int = 50) -> "Pager":
        """A page past the end is the last one, since a live list may shrink under its reader."""
        return cls(total, size, min(query.integer("page") or 1, max(1, math.ceil(total / size))))

    @property
    def offset(self) -> int:
        return (self.number - 1) * self.size

    @property
    def last(self) -> int:
        return math.ceil(self.total / self.size)


async def form_of(request: web.Request) -> Query:
    """The fields that were posted; none for another method."""
    body = await request.read() if request.method == hdrs.METH_POST else b""
    return Query(request.path, parse_qsl(body.decode(errors="replace")))


def _level(text: str) -> float:
    try:
        if 0 < float(text) < 1:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"`level` is {quoted(text)}; write 99% as 0.99.")
