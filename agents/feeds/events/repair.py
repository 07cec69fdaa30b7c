"""A second look at a message that is not an event to the letter: read it if it is clear, else say why not."""

import codecs
import json
import math
import re
from typing import Any, NamedTuple

import msgspec

from agents.feeds.events.connect import is_envelope
from agents.feeds.events.framing import check_unframed
from agents.feeds.events.timestamps import event_time
from agents.feeds.notation.date_column import DateColumn
from agents.feeds.notation.dates import readings
from schemas.arrays import to_date
from schemas.events import BY_LEVEL, Event, quoted
from schemas.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES

TOMBSTONE = "the message is a tombstone (it has no value); nothing was deleted"

_FIELDS = frozenset(Event.__struct_encode_fields__)
_FIGURES = _FIELDS - {"series", "date", "revision", "void", *BY_LEVEL}
_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_BRACKET = re.compile(rb"[\[\]{}]")


class TimedEvent(NamedTuple):
    event: Event
    time: float
    """The event's timestamp in Unix seconds; NaN if it gave only a date."""


def check_length(message: bytes) -> None:
    if len(message) > MAX_LINE_BYTES:
        raise ValueError(f"the event is longer than the limit of {MAX_LINE_BYTES:,} bytes")


def check_size(message: bytes) -> None:
    check_length(message)
    if message.count(b"[") + message.count(b"{") <= MAX_JSON_DEPTH:
        return
    depth = 0
    for bracket in _BRACKET.finditer(_STRING.sub(b"", message)):
        depth += 1 if bracket[0] in b"[{" else -1
        if depth > MAX_JSON_DEPTH:
            raise ValueError(f"the JSON is nested deeper than the limit of {MAX_JSON_DEPTH} levels")


def repair(message: bytes, dates: DateColumn | None = None) -> TimedEvent:
    """Allow a byte-order mark, keys in any case, timestamps and quoted numbers. Raises `ValueError`."""
    fields = parse_fields(message)
    for key in ("series", "date"):
        if fields.get(key) is None:
            raise ValueError(f"the event has no `{key}`; to read a feed's own field names, set [feed]")
    written, fields["date"] = str(fields["date"]), to_date(read_date(fields["date"], dates))
    event = to_event(fields)
    return TimedEvent(event, event_time(written, event.date))


def to_event(fields: dict[str, Any]) -> Event:
    """The event of fields whose date is settled. Raises `ValueError`."""
    for key in sorted(_FIGURES & fields.keys()):
        fields[key] = _figure(key, fields[key])
    # Vendors write 0 on a day without a split.
    fields["split"] = fields.get("split") or None
    if fields.get("void") is None:
        fields["void"] = False
    for key in BY_LEVEL:
        if isinstance(fields.get(key), dict):
            fields[key] = {level: _figure(key, figure) for level, figure in fields[key].items()}
        elif fields.get(key) is not None:
            raise ValueError(f'`{key}` must give its level, as in "{key}": {{"0.99": 1250000}}')
    try:
        return msgspec.convert(fields, Event, strict=False)
    except msgspec.ValidationError as error:
        problem, _, key = str(error).partition(" - at `$.")
        raise ValueError(f"`{key or 'event`'} is wrong: {problem[:1].lower()}{problem[1:]}") from None


def parse_fields(message: bytes) -> dict[str, Any]:
    """The known fields of a JSON object, whatever the case of their keys. Raises `ValueError`."""
    parsed = parse_json(message)
    if not isinstance(parsed, dict):
        raise ValueError('an event is one JSON object, as in {"series": "SPX", "date": ..., "return": ...}')
    if is_envelope(parsed):
        raise ValueError("the message is in Kafka Connect's envelope; to read it, set [feed]")
    return known_fields(parsed)


def parse_json(message: bytes) -> Any:
    """Raises `ValueError`."""
    check_unframed(message)
    check_size(message)
    if not message.strip():
        raise ValueError("the message is empty")
    try:
        # Unlike msgspec, the standard parser reads NaN, so that the reason can name the field.
        return json.loads(message.removeprefix(codecs.BOM_UTF8).decode())
    except UnicodeDecodeError:
        raise ValueError("the event is not UTF-8 text") from None
    except json.JSONDecodeError as error:
        problem = error.msg.removesuffix(" at").lower()
        raise ValueError(f"the event is not valid JSON: {problem} at character {error.pos + 1}") from None
    except ValueError:
        raise ValueError("the event holds a number with too many digits") from None


def known_fields(parsed: dict[str, Any]) -> dict[str, Any]:
    spelled = {key.strip().lower().replace(" ", "_"): value for key, value in parsed.items()} | parsed
    return {key: value for key, value in spelled.items() if key in _FIELDS}


def read_date(given: object, dates: DateColumn | None) -> int:
    """The day as it is written. Raises `ValueError`."""
    if dates is not None and (day := dates.day(str(given).strip())) is not None:
        return day
    day_first, month_first, year_first = readings(str(given))
    days = {day_first, month_first} - {None}
    # In a stream each event stands alone, so a spelling that is clear on some days is refused on all.
    if days and not day_first == month_first == year_first:
        raise ValueError(f"the date {quoted(given)} does not begin with its year; write YYYY-MM-DD")
    if day_first is None:
        raise ValueError(f"the date {quoted(given)} cannot be read; write YYYY-MM-DD")
    return day_first


def _figure(key: str, given: Any) -> float | None:
    if given is None:
        return None
    try:
        if isinstance(given, bool) or (isinstance(given, str) and "_" in given):
            raise TypeError
        figure = float(given)
    except OverflowError:
        figure = math.inf
    except (TypeError, ValueError):
        raise ValueError(f"`{key}` is {quoted(given)}, which is not a number") from None
    if not math.isfinite(figure):
        raise ValueError(f"`{key}` is {'NaN' if math.isnan(figure) else 'infinite'}; send a finite number")
    return figure
