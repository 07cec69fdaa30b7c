"""Settles how a column's dates are written, on the evidence of the whole file if need be."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median

import numpy as np

from agents.feeds.notation.cells import Cell, text_of
from agents.feeds.notation.date_formats import DATE_ORDERS, strptime_format, unix_offset
from agents.feeds.notation.dates import (
    DAY_SECONDS,
    Readings,
    bare_date,
    counted_day,
    is_taiwanese,
    readings,
    unix_seconds,
)
from schemas.arrays import Ints, to_date, to_day
from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import EARLIEST_YEAR

NO_DAY = -(2**40)

_DAY_FIRST, _MONTH_FIRST, _YEAR_FIRST = range(3)
_ENOUGH = 400
"""Distinct dates. A year of them shows the order beyond doubt."""
_REMEMBERED = 100_000


class DateColumn:
    """Reads the dates of one column, each distinct text once."""

    def __init__(self, date_format: str | None, counted: bool = False) -> None:
        """`counted` allows serial numbers and Unix time, which only a header can tell from values."""
        self._offset = unix_offset(date_format)
        if self._offset is not None:
            date_format = None
        self._order = DATE_ORDERS.index(date_format) if date_format in DATE_ORDERS else None
        self._pattern = strptime_format(date_format) if date_format and self._order is None else None
        self._counted = counted
        self._known: dict[Cell, int] = {}
        self._example = ""

    def could_be_date(self, cell: Cell) -> bool:
        text = text_of(cell)
        if _is_iso(text) and self.day(text) is not None:
            return True
        return readings(text) != Readings() or self._special(text) is not None

    def is_doubtful(self, cell: Cell) -> bool:
        return not _is_iso(text := text_of(cell)) and len(set(readings(text))) > 1

    def settle(self, blocks: Iterable[Sequence[Cell]], hints: Sequence[int] = ()) -> None:
        """Choose between day-first and month-first, or refuse. `hints` are the file's own dates."""
        if self._order is not None or self._pattern:
            return
        doubtful: dict[str, Readings] = {}
        for cells in blocks:
            for text in map(text_of, dict.fromkeys(cells)):
                if doubtful and is_taiwanese(text):
                    raise InputError(
                        f"{quoted(text)} counts years as Taiwan does, and {quoted(next(iter(doubtful)))} "
                        "may too; write the years with four digits"
                    )
                if not _is_iso(text) and len(set(days := readings(text))) > 1:
                    doubtful[bare_date(text)] = days
            if _decisive(doubtful):
                break
        if doubtful:
            self._order = _choose(doubtful, hints)

    def check_time_zone(self, cells: Sequence[Cell]) -> None:
        """Refuse Unix times that are midnights east of Greenwich, which UTC would put on the day before."""
        if not self._counted or self._offset is not None:
            return
        times = {seconds for cell in cells if (seconds := unix_seconds(text_of(cell))) is not None}
        weekdays = {to_date(each // DAY_SECONDS).strftime("%w") for each in times}
        ahead = {-each % DAY_SECONDS for each in times}
        is_midnight = all(0 < each <= 11 * 3600 and each % 1800 == 0 for each in ahead)
        if len(times) >= 5 and is_midnight and "0" in weekdays and weekdays.isdisjoint("56"):
            zone = f"{max(ahead) // 3600}{':30' * bool(max(ahead) % 3600)}"
            raise InputError(
                "in UTC its Unix times fall on Sundays to Thursdays, as midnights further east do; "
                f"give --date-format unix+{zone} if they are Mondays to Fridays, or else unix+0"
            )

    def days(self, cells: Sequence[Cell]) -> Ints:
        """Day numbers, with `NO_DAY` for what is no date."""
        if len(self._known) > _REMEMBERED:
            self._known.clear()
        for cell in dict.fromkeys(cells):
            if cell not in self._known:
                text = text_of(cell)
                day = self.day(text)
                self._known[cell] = NO_DAY if day is None else day
                if day is not None and not self._example:
                    self._example = text
        return np.fromiter(map(self._known.__getitem__, cells), np.int64, len(cells))

    def describe(self) -> str:
        if self._pattern:
            return self._pattern
        text = bare_date(self._example)
        days = readings(text)
        if days == Readings():
            return "as serial numbers" if counted_day(text) is not None else "YYYY-MM-DD"
        if any(map(str.isalpha, text)) or is_taiwanese(text):
            return f"like {text}"
        year = "YYYY" if re.search(r"\d{4}", text) else "YY"
        order = _YEAR_FIRST if len(set(days)) == 1 else self._order or _DAY_FIRST
        parts = (("DD", "MM", year), ("MM", "DD", year), (year, "MM", "DD"))[order]
        return next((mark for mark in text if not mark.isdigit()), "").join(parts)

    def day(self, text: str) -> int | None:
        if self._pattern:
            day = self._special(text)
            if day is not None or not _is_iso(text[:10]):
                return day
        if _is_iso(text):
            try:
                date = dt.date.fromisoformat(text)
            except ValueError:
                return None
            return to_day(date) if date.year >= EARLIEST_YEAR else None
        days = readings(text)
        if self._order is None:
            either = {days.day_first, days.month_first} - {None}
            day = either.pop() if len(either) == 1 else None
        else:
            day = days[self._order]
        return self._special(text) if day is None else day

    def _special(self, text: str) -> int | None:
        if self._pattern is None:
            return counted_day(text, self._offset or 0) if self._counted else None
        for spelling in (text[:100], bare_date(text)):
            try:
                date = dt.datetime.strptime(spelling, self._pattern).date()  # noqa: DTZ007
            except ValueError:
                continue
            return to_day(date) if date.year >= EARLIEST_YEAR else None
        return None


def _is_iso(text: str) -> bool:
    return len(text) == 10 and text[4] == text[7] == "-" and text[5] != "W"


def _only(doubtful: dict[str, Readings], order: int) -> list[str]:
    """The dates that day-first can read and month-first cannot, or the reverse."""
    return [text for text, days in doubtful.items() if days[order] is not None and days[1 - order] is None]


def _decisive(doubtful: dict[str, Readings]) -> bool:
    return len(doubtful) >= _ENOUGH and len(_only(doubtful, 0)) + len(_only(doubtful, 1)) >= 20


def _pace(doubtful: dict[str, Readings], order: int) -> float:
    """The usual number of days from one row's date to the next."""
    days = [day for each in doubtful.values() if (day := each[order]) is not None]
    return median([abs(b - a) for a, b in pairwise(days)]) if len(days) > 1 else float("inf")


def _ends_near(doubtful: dict[str, Readings], order: int, hints: Sequence[int]) -> bool:
    """Whether the rows end on the file's own date, or on the trading day before it."""
    days = [each[order] for each in doubtful.values()]
    return None not in days and any(0 <= hint - max(day or 0 for day in days) <= 4 for hint in hints)


def _choose(doubtful: dict[str, Readings], hints: Sequence[int]) -> int:
    example = next(iter(doubtful))
    valid = [sum(days[order] is not None for days in doubtful.values()) for order in range(3)]
    paces = [_pace(doubtful, order) for order in range(3)]
    if valid[_YEAR_FIRST] >= 0.9 * max(valid) and paces[_YEAR_FIRST] * 20 < min(paces[:2]):
        return _YEAR_FIRST
    only = [_only(doubtful, _DAY_FIRST), _only(doubtful, _MONTH_FIRST)]
    order = _MONTH_FIRST if len(only[_MONTH_FIRST]) > len(only[_DAY_FIRST]) else _DAY_FIRST
    pro, contra = only[order], only[1 - order]
    if contra and len(pro) < 3 * len(contra):
        raise InputError(
            f"some dates are day-first ({quoted(only[0][0])}) and some month-first ({quoted(only[1][0])}); "
            "mend the file, or say which are right with --date-format"
        )
    # One mistyped date must not decide for a file that runs more smoothly the other way.
    proven = len(pro) > 2 or (bool(pro) and (len(doubtful) < 4 or paces[order] <= paces[1 - order]))
    dotted = "." in example and not pro and paces[_DAY_FIRST] <= paces[_MONTH_FIRST]
    if proven or dotted or all(days.day_first == days.month_first for days in doubtful.values()):
        return order
    if len(near := [each for each in (_DAY_FIRST, _MONTH_FIRST) if _ends_near(doubtful, each, hints)]) == 1:
        return near[0]
    example = next(text for text, days in doubtful.items() if days.day_first != days.month_first)
    raise InputError(
        f"day and month cannot be told apart in dates such as {quoted(example)}; "
        "give --date-format day-first or --date-format month-first"
    )
