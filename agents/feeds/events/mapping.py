"""Makes an event of a feed's own message, by the paths and the time zone in `[feed]`."""

import datetime as dt
import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any
from uuid import UUID

from agents.feeds.events.repair import TimedEvent, known_fields, read_date, to_event
from agents.feeds.events.timestamps import unix_time, written_moment, zone_name
from agents.feeds.notation.date_column import DateColumn
from schemas.arrays import to_date
from schemas.events import BY_LEVEL, Event, quoted
from schemas.feed import KEY, RECORD_TIME, VALUE_FIELDS, FeedSettings
from schemas.limits import EARLIEST_YEAR

_ABSENT: Any = object()
_FIELDS_LISTED = 12


class FieldMapping:
    def __init__(self, feed: FeedSettings, dates: DateColumn | None = None) -> None:
        """`dates` reads day-first or month-first dates, where a whole file has settled which they are."""
        self._paths, self._zone, self._close, self._dates = feed.paths, feed.zone, feed.close, dates
        self._value = next((field for field in VALUE_FIELDS if self._paths.get(field)), None)
        # Beside a mapped value, a field that happens to be called `level` or `price` is the feed's own.
        self._mapped = {*self._paths, *(VALUE_FIELDS if self._value else ())}
        self._required = [field for field in ("series", "date", self._value) if field in self._paths]
        self.closing_time = lru_cache(maxsize=1024)(self._closing_time)

    def event(self, message: Any, key: Callable[[], Any], record_time: float) -> TimedEvent:
        """`key` reads the record's key, if that is needed. Raises `ValueError`."""
        fields, zone = self.fields(message, key, record_time)
        date, time = self._date_and_time(fields["date"], zone)
        return TimedEvent(to_event(fields | {"date": date}), time)

    def fields(
        self, message: Any, key: Callable[[], Any], record_time: float
    ) -> tuple[dict[str, Any], dt.tzinfo | None]:
        """The event's fields as they were written, and the zone in which to take its date."""
        if not isinstance(message, dict):
            raise ValueError("the message is not an object with fields")
        own = known_fields(message)
        fields = {field: value for field, value in own.items() if field not in self._mapped}
        for field, path in self._paths.items():
            if (value := _follow(path, message, key, record_time)) is not _ABSENT:
                fields[field] = value
        if any(field not in fields for field in self._required) and _is_event(message):
            return own, None
        if "series" not in self._paths and fields.get("series") is None:
            fields["series"] = _follow(KEY, message, key, record_time)
        self._check(fields, message)
        if type(fields["series"]) in (int, UUID):
            fields["series"] = str(fields["series"])
        return fields, self._zone

    def _check(self, fields: dict[str, Any], message: dict[str, Any]) -> None:
        lacking = [field for field in ("series", "date") if fields.get(field) in (None, _ABSENT)]
        if self._value and self._value not in fields and not fields.keys() & {"void", "var", "next_var"}:
            lacking.append(self._value)
        if lacking:
            names = ", ".join(map(quoted, list(message)[:_FIELDS_LISTED])) or "none"
            raise ValueError(
                f"the message has no {quoted(self._paths.get(lacking[0], lacking[0]))} "
                f"(`{lacking[0]}` in [feed]); its fields are {names}"
            )
        for field in BY_LEVEL:
            if not isinstance(fields.get(field), dict | None):
                raise ValueError(
                    f'`{field}` has no level; in [feed] write {field} = {{"0.99" = "PATH"}}, '
                    f'or {field} = "" to leave it out'
                )

    def _date_and_time(self, given: object, zone: dt.tzinfo | None) -> tuple[dt.date, float]:
        try:
            when = self._moment(given)
            if isinstance(when, dt.datetime):
                when = when.replace(tzinfo=when.tzinfo or self._zone or dt.UTC)
                date, time = (when.astimezone(zone) if zone else when).date(), when.timestamp()
            else:
                date, time = when, math.nan
        except OverflowError:
            date, time = dt.date.min, math.nan
        if not EARLIEST_YEAR <= date.year < dt.MAXYEAR:
            raise ValueError(f"the date {quoted(given)} is out of range")
        return date, time

    def _moment(self, given: object) -> dt.date:
        """A date, or a datetime that is naive unless its offset is known."""
        if isinstance(given, dt.date):
            return given
        text = str(given).strip()
        if (seconds := unix_time(text)) is not None:
            return dt.datetime.fromtimestamp(seconds, dt.UTC)
        if text[10:11] == "T" and text[13:14] == ":":
            try:
                return dt.datetime.fromisoformat(text)
            except ValueError:
                pass  # the general reading says what is wrong
        try:
            date = to_date(read_date(given, self._dates if isinstance(given, str) else None))
        except ValueError:
            if not text.lstrip("-").replace(".", "", 1).isdecimal():
                raise
            raise ValueError(
                f"the date {quoted(given)} is neither YYYYMMDD nor Unix time in s, ms, µs or ns since 1973"
            ) from None
        moment = written_moment(text, date)
        if moment is None and self._close and ":" in text:
            raise ValueError(f"the time in {quoted(given)} cannot be read")
        if moment and self._zone and moment.tzinfo is None and (name := zone_name(text)):
            # An abbreviation means different offsets in different countries, so only the feed's own is known.
            for fold in (0, 1):
                if (local := moment.replace(tzinfo=self._zone, fold=fold)).tzname() == name.upper():
                    return local
            raise ValueError(
                f"{quoted(given)} is not in the feed's time zone; write its offset, as in -05:00"
            )
        return moment or date

    def _closing_time(self, day: int) -> float:
        """When a day closes, in Unix seconds."""
        midnight = dt.datetime.combine(to_date(day), dt.time(), self._zone)
        return (midnight + (self._close or dt.timedelta(1))).timestamp()


def _is_event(message: dict[str, Any]) -> bool:
    """Whether it is in Tailwatch's own format and nothing else, as what `publish` sends is."""
    return {"series", "date"} <= message.keys() <= set(Event.__struct_encode_fields__)


def _follow(path: dict[str, str] | str, message: Any, key: Callable[[], Any], record_time: float) -> Any:
    if isinstance(path, dict):
        found = {level: _follow(each, message, key, record_time) for level, each in path.items()}
        return {level: value for level, value in found.items() if value is not _ABSENT} or _ABSENT
    if path == RECORD_TIME:
        return _ABSENT if math.isnan(record_time) else dt.datetime.fromtimestamp(record_time, dt.UTC)
    if path == KEY:
        whole = key()
        return next(iter(whole.values())) if isinstance(whole, dict) and len(whole) == 1 else whole or _ABSENT
    value = _at(key(), path.removeprefix(f"{KEY}.")) if path.startswith(f"{KEY}.") else _at(message, path)
    return float(value) if isinstance(value, Decimal) else value


def _at(value: Any, path: str) -> Any:
    """Dots part the steps, unless a field has them in its name. A number picks from a list."""
    while path:
        if isinstance(value, dict) and path in value:
            return value[path]
        step, _, path = path.partition(".")
        if isinstance(value, dict) and step in value:
            value = value[step]
        elif isinstance(value, list) and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
            if not path:
                return value
        else:
            break
    return _ABSENT
