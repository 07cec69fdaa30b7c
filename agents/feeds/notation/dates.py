"""Dates as people write them. A time of day and its offset are dropped: the date as written counts."""

import datetime as dt
import re
from typing import NamedTuple

from agents.feeds.notation.numbers import PLAIN_DECIMAL
from agents.feeds.notation.words import fold, phrases
from schemas.arrays import to_day
from schemas.limits import EARLIEST_YEAR

_MONTH_NAMES = (
    "january, januar, jänner, janvier, enero, gennaio, janeiro, januari",
    "february, februar, février, febrero, febbraio, fevereiro, februari",
    "march, märz, maerz, mrz, mars, marzo, março, maart, mrt, marts",
    "april, avril, abril, aprile",
    "may, mai, mayo, maggio, maio, mei, maj",
    "june, juni, juin, junio, giugno, junho",
    "july, juli, juillet, julio, luglio, julho",
    "august, août, agosto, augustus, augusti",
    "september, septembre, septiembre, settembre, setembro",
    "october, oktober, octobre, octubre, ottobre, outubro",
    "november, novembre, noviembre, novembro",
    "december, dezember, décembre, diciembre, dicembre, dezembro, desember",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in phrases(names)
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_TIME = re.compile(
    r"(?:(?:T|,?\s+(?:at\s+)?|_)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?|T\d{4,6}|\s\d{6}|\s\d\d?\.\d\d\.\d\d)"
    r"\s*(?:[ap]\.?m\.?)?\s*(?:[a-z]{1,5})?\s*(?:[+-]\d\d?(?::?\d\d)?)?(?:\[[\w/+-]+\])?$"
    r"|(?<=\d{4}-\d\d-\d\d)(?:Z|[+-]\d\d:\d\d)$",
    re.IGNORECASE,
)
_WEEKDAY = re.compile(r"^[^\W\d_]{2,10}\.?,?\s+(?=\d+\D+\d+\D+\d|\d+\W+[^\W\d]|[^\W\d])")
_NUMERIC = re.compile(r"(\d{1,4})(?:([-/.]) ?| |年|년 ?)(\d{1,2})(?:[-/.] ?| |月|월 ?)(\d{1,4})[.日일]?")
_TAIWANESE = re.compile(r"1[0-4]\d(?:/\d\d/\d\d|年\d\d?月\d\d?日)")
_PARTS = re.compile(r"(\d+)(?:st|nd|rd|th|er)?|([^\W\d]+)")
_COUNT = re.compile(r"(\d+)(?:[.,]\d+)?", re.ASCII)
_EXCEL_EPOCH = to_day(dt.date(1899, 12, 30))
_LONGEST = 64
DAY_SECONDS = 86_400


class Readings(NamedTuple):
    """The day that a text means under each order of its parts; None where it is no date."""

    day_first: int | None = None
    month_first: int | None = None
    year_first: int | None = None


def readings(text: str) -> Readings:
    """All three agree for a spelling that leaves no doubt, such as 2024-01-02 or 2 Jan 2024."""
    if PLAIN_DECIMAL.fullmatch(text):
        return Readings()
    text = bare_date(text)
    if len(text) == 8 and text.isascii() and text.isdigit():
        if 1700 <= int(text[:4]) < 2300 and (day := _day(text[:4], text[4:6], text[6:])) is not None:
            return Readings(day, day, day)
        return _either_way(text[:2], text[2:4], text[4:]) if text[4:6] in ("19", "20") else Readings()
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) <= 2:
            return _either_way(first, second, third)
        day = _day(str(int(first) + 1911) if is_taiwanese(text) else first, second, third)
    else:
        day = _with_month_name(text)
    return Readings(day, day, day)


def bare_date(text: str) -> str:
    """Without padding, a weekday or a time."""
    text = text.strip().strip("'\"=\ufeff")
    if len(text) > _LONGEST:
        return ""
    if len(text) > 10:
        text = _WEEKDAY.sub("", _TIME.sub("", " ".join(text.split())))
    return text


def counted_day(text: str, offset: int = 0) -> int | None:
    """A spreadsheet's serial number, or Unix time in a zone that is `offset` seconds ahead of UTC."""
    digits = _whole_digits(text)
    if len(digits) == 5 and int(digits) < 80_000:
        return _EXCEL_EPOCH + int(digits)
    seconds = unix_seconds(text)
    return None if seconds is None else (seconds + offset) // DAY_SECONDS


def unix_seconds(text: str) -> int | None:
    """Of Unix time in seconds, milliseconds or finer."""
    digits = _whole_digits(text)
    for unit in (0, 3, 6, 9):
        if len(digits) - unit in (9, 10) and (seconds := int(digits[: len(digits) - unit])) < 5e9:
            return seconds
    return None


def is_taiwanese(text: str) -> bool:
    """Taiwan's exchanges count years from 1912, so that 113/03/15 is in 2024."""
    return _TAIWANESE.fullmatch(text) is not None


def _whole_digits(text: str) -> str:
    found = _COUNT.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    return found[1] if found else ""


def _either_way(first: str, second: str, third: str) -> Readings:
    return Readings(_day(third, second, first), _day(third, first, second), _day(first, second, third))


def _with_month_name(text: str) -> int | None:
    if len(text) < 6:
        return None
    parts = [number or word for number, word in _PARTS.findall(fold(text)) if word not in ("de", "of")]
    named = [part for part in parts if part in _MONTHS]
    if len(parts) != 3 or len(named) != 1:
        return None
    first, second = (part for part in parts if part not in _MONTHS)
    year, day = (first, second) if len(first) == 4 else (second, first)
    return _day(year, str(_MONTHS[named[0]]), day)


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(day) > 2:
        return None
    try:
        date = dt.date(int(year) if len(year) == 4 else _full_year(int(year)), int(month), int(day))
    except ValueError:
        return None
    return to_day(date) if date.year >= EARLIEST_YEAR else None


def _full_year(short: int) -> int:
    """History lies in the past, so 62 is 1962."""
    latest = dt.datetime.now(dt.UTC).year + 1
    return latest - (latest - short) % 100
