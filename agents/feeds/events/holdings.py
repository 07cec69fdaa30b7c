"""A day's holdings as one JSON message, and back."""

import codecs
import json
import math
from collections import Counter
from functools import lru_cache
from typing import Any

import msgspec
import numpy as np

from agents.feeds.events.repair import check_size, read_date
from agents.feeds.events.timestamps import event_time, timestamp_on
from agents.feeds.notation.date_column import DateColumn
from schemas.arrays import Floats, to_date
from schemas.events import Revision, quoted, series_name
from schemas.holdings import FIELD_OF_KIND, LARGEST_AMOUNT, DayHoldings

_KNOWN = frozenset(("portfolio", "date", "revision", *FIELD_OF_KIND.values()))
_name = lru_cache(maxsize=1 << 16)(series_name)


class _Pairs(list[tuple[str, Any]]):
    """A JSON object, in which a key that comes twice is not lost."""


def read_holdings(
    message: bytes | None, source: str, position: int, record_time: float, dates: DateColumn | None
) -> DayHoldings | None:
    """None for a message that is not meant as holdings. Raises `ValueError` if any part is unreadable."""
    fields = _fields(message or b"")
    kinds = [kind for kind, field in FIELD_OF_KIND.items() if fields.get(field) is not None]
    name = fields.get("portfolio", fields.get("series"))
    if not kinds and ("portfolio" not in fields or "series" in fields or not fields.keys() <= _KNOWN):
        return None
    if len(kinds) != 1:
        raise ValueError("holdings have exactly one of `positions`, `quantities` and `weights`")
    for key, given in (("portfolio", name), ("date", fields.get("date"))):
        if not isinstance(given, str | int):
            raise ValueError(f"the holdings have no `{key}`")
    day, lines = read_date(fields["date"], dates), fields[FIELD_OF_KIND[kinds[0]]]
    if not isinstance(lines, _Pairs):
        raise ValueError(
            f'`{FIELD_OF_KIND[kinds[0]]}` must give each member\'s amount, as in {{"AAPL": 100}}'
        )
    try:
        members, amounts = _members(lines), _amounts(lines)
        revision = msgspec.convert(fields.get("revision") or 0, Revision, strict=False)
    except msgspec.ValidationError:
        raise ValueError("`revision` is not a whole number of 0 or more") from None
    except ValueError as error:
        raise ValueError(f"the holdings of {to_date(day)} are rejected whole: {error}") from None
    times = event_time(str(fields["date"]), to_date(day)), record_time
    return DayHoldings(_name(str(name)), day, kinds[0], members, amounts, source, position, revision, *times)


def portfolio_and_date(message: bytes) -> tuple[object, object]:
    """As they are written."""
    fields = _fields(message)
    return fields.get("portfolio", fields.get("series")), fields.get("date")


def encode_holdings(holdings: DayHoldings) -> bytes:
    event = holdings.as_event()
    if not math.isnan(holdings.event_time):
        event["date"] = timestamp_on(holdings.day, holdings.event_time)
    return msgspec.json.encode(event)


def _fields(message: bytes) -> dict[str, Any]:
    try:
        check_size(message)
        parsed = json.loads(message.removeprefix(codecs.BOM_UTF8).decode(), object_pairs_hook=_Pairs)
    except ValueError:
        return {}
    return {key.strip().lower(): value for key, value in parsed} if isinstance(parsed, _Pairs) else {}


def _members(lines: _Pairs) -> list[str]:
    members = [_name(member) for member, _ in lines]
    if len(set(members)) < len(members):
        raise ValueError(f"{Counter(members).most_common(1)[0][0]} is in them twice")
    return members


def _amounts(lines: _Pairs) -> Floats:
    amounts = np.fromiter((each if type(each) is float else _number(each) for _, each in lines), float)
    for at in np.flatnonzero(~(np.abs(amounts) < LARGEST_AMOUNT))[:1].tolist():
        member, given = lines[at]
        shown = "null" if given is None else quoted(given)
        raise ValueError(f"the amount of {quoted(member)} is {shown}, which is not a usable number")
    return amounts


def _number(given: object) -> float:
    try:
        return float(given) if type(given) is int or (type(given) is str and "_" not in given) else math.nan
    except (ValueError, OverflowError):
        return math.nan
