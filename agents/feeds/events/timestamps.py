"""The moment that an event's timestamp names, and the way back."""

import datetime as dt
import math
import re

from schemas.arrays import to_date, to_day

_DAY = 86_400
_COUNT = re.compile(r"(\d{9,10}(?:\d{3}){0,3})(?:\.\d+)?", re.ASCII)
_PACKED_MINUTE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d[0-2]\d[0-5]\d")
"""YYYYMMDDhhmm, which would pass for milliseconds in 1976."""
_CLOCK = re.compile(
    r"(?:(?<![\d:+-])(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?|(?<=\d)[T ](\d\d)\.?(\d\d)\.?(\d\d))"
    r"\s*(?:([ap])\.?m\b\.?)?\s*([a-z]{1,5})?\s*(?:([+-])(\d\d?):?(\d\d)?)?(?:\[[\w/+-]+\])?$",
    re.IGNORECASE | re.ASCII,
)
_UTC_NAMES = ("Z", "UT", "UTC", "GMT")


def unix_time(text: str) -> float | None:
    """The seconds in a count of s, ms, µs or ns. The digits tell the unit, from 1973 to 2286."""
    if not (found := _COUNT.fullmatch(text)) or _PACKED_MINUTE.fullmatch(text):
        return None
    return float(text) / (1, 1e3, 1e6, 1e9)[(len(found[1]) - 9) // 3]


def written_moment(text: str, date: dt.date) -> dt.datetime | None:
    """The time of day in `text`, on `date`. It is naive unless the text gives its offset or names UTC."""
    if not (found := _CLOCK.search(text.strip())):
        return None
    hours, minutes, seconds = found.group(1, 2, 3) if found[1] else found.group(4, 5, 6)
    half, name, sign, offset_hours, offset_minutes = found.group(7, 8, 9, 10, 11)
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    try:
        zone = dt.UTC if name and name.upper() in _UTC_NAMES else None
        if sign:
            offset = dt.timedelta(hours=int(offset_hours), minutes=int(offset_minutes or 0))
            zone = dt.timezone(-offset if sign == "-" else offset)
        minute = dt.datetime.combine(date, dt.time(hour, int(minutes)), zone)
        return minute + dt.timedelta(seconds=float((seconds or "0").replace(",", ".")))
    except (ValueError, OverflowError):
        return None


def zone_name(text: str) -> str | None:
    """The abbreviation after a time of day, such as EST."""
    found = _CLOCK.search(text.strip())
    return found and found[8]


def event_time(text: str, date: dt.date) -> float:
    """In Unix seconds, or NaN for a bare date. A time without an offset counts as UTC."""
    if (seconds := unix_time(text)) is not None:
        return seconds if seconds // _DAY == to_day(date) else math.nan
    moment = written_moment(text, date)
    return math.nan if moment is None else moment.replace(tzinfo=moment.tzinfo or dt.UTC).timestamp()


def timestamp_on(day: int, seconds: float) -> str:
    """The moment in ISO 8601, with the offset nearest to UTC under which its date reads as `day`."""
    elapsed = seconds - day * _DAY
    hours = -int(elapsed // 3600) if elapsed < 0 else min(0, 23 - int(elapsed // 3600))
    offset = dt.timedelta(minutes=max(-1439, min(1439, 60 * hours)))
    midnight = dt.datetime.combine(to_date(day), dt.time(), dt.timezone(offset))
    return (midnight + (dt.timedelta(seconds=elapsed) + offset)).isoformat()
