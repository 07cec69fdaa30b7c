"""Finds the dates within a longer text, such as a file's name or a report's title."""

import re
from dataclasses import dataclass

from agents.feeds.notation.date_formats import DATE_ORDERS, strptime_format
from agents.feeds.notation.dates import Readings, counted_day, readings

_YEAR, _MONTH, _GAP = r"((?:19|20)\d\d)", r"(?<![^\W\d_])([^\W\d_]{3,10})", r"[-_., ]{0,2}"
_DAY = r"(\d\d?)(?:st|nd|rd|th)?"
_SPELLINGS = [
    (re.compile(rf"(?=((?:(?<!\d)|(?!\d)){pattern})(?:{after}))"), certain)
    for pattern, after, certain in (
        (rf"{_YEAR}[-_./ ](\d\d?)[-_./ ](\d\d?)", r"(?!\d)", True),
        (rf"{_YEAR}(\d\d)(\d\d)", r"(?:\d{4}|\d{6}|\d{9})?(?!\d)", True),
        (rf"{_YEAR}[年년] ?(\d\d?)[月월] ?(\d\d?)[日일]", "", True),
        (rf"(\d\d?)[-_./](\d\d?)[-_./]{_YEAR}", r"(?!\d)", True),
        (rf"{_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}", r"(?!\d)", True),
        (rf"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}", r"(?!\d)", True),
        (rf"{_YEAR}{_GAP}{_MONTH}{_GAP}(\d\d?)", r"(?!\d)", True),
        (rf"(\d\d)(\d\d){_YEAR}", r"(?!\d)", True),
        (rf"(\d\d?){_GAP}{_MONTH}{_GAP}(\d\d)", r"(?!\d)", True),
        (r"(\d\d?)[-./](\d\d?)[-./](\d\d)", r"(?!\d)", True),
        (r"(\d\d)_?(\d\d)_?(\d\d)", r"(?!\d)", False),
        (r"(\d{10}(?:\d{3})?)", r"(?!\d)", False),
    )
]
"""Where two overlap, the earlier in this list counts."""
_LONGEST = 300


@dataclass(frozen=True, slots=True)
class FoundDate:
    start: int
    end: int
    readings: Readings
    certain: bool
    """False for digits that could as well be a code, such as 240311."""

    def days(self, date_format: str | None = None) -> set[int]:
        """The days that it can mean. A format says only which part comes first."""
        if date_format and date_format not in DATE_ORDERS:
            first = re.search("%([dmbBYy])", strptime_format(date_format))
            date_format = DATE_ORDERS[{"d": 0, "y": 2, "Y": 2}.get(first[1] if first else "", 1)]
        if date_format and (day := self.readings[DATE_ORDERS.index(date_format)]) is not None:
            return {day}
        return {day for day in self.readings if day is not None}


def find_dates(text: str) -> list[FoundDate]:
    """From left to right."""
    found: list[FoundDate] = []
    for spelling, certain in _SPELLINGS:
        for match in spelling.finditer(text[:_LONGEST]):
            (start, end), parts = match.span(1), match.groups()[1:]
            days = readings("-".join(parts)) if parts[1:] else Readings(*[counted_day(parts[0])] * 3)
            if days != Readings() and all(end <= each.start or each.end <= start for each in found):
                found.append(FoundDate(start, end, days, certain))
    return sorted(found, key=lambda each: each.start)
