"""Parts a file's name into what stays from day to day, which names a series, and what varies."""

import datetime as dt
import re
from dataclasses import dataclass
from pathlib import Path

from agents.feeds.notation.date_search import FoundDate, find_dates
from agents.feeds.notation.dates import readings
from schemas.arrays import to_date, to_day
from schemas.events import quoted

_SUFFIXES = re.compile(
    r"(?:\.(?:csv|tsv|txt|tab|dat|prn|xls[xmb]?|ods|jsonl?|ndjson|parquet|pq|gz|bz2|xz|zip))+$", re.IGNORECASE
)
_COPY = re.compile(r"(?: \(\d+\)| - Copy)+$")
_TIME = re.compile(
    r"(?:T|[-_. ](?!00\d{4}))?(?:[01]\d|2[0-3])[-_.:h]?[0-5]\d"
    r"(?:[-_.:m]?[0-5]\d(?:[._]?\d{3,6})?)?Z?(?![^\W_])"
)
"""After a date. Six digits that begin with 00 are a share's code in Shenzhen and Seoul."""
_VERSION = re.compile(
    r"(?:[-_. ]*(?<![a-z])\(?(?:(?:v|ver|version|run|r)[-_. ]?\d+|(?:rev|final|prelim|preliminary|draft|corr"
    r"|corrected|correction|amended|restated|revised|updated?|rerun|resend|resent|fix|fixed|new|copy)\d*)\)?"
    r"|\(\d+\))+$",
    re.IGNORECASE,
)
_MONTH = re.compile(
    r"(?<!\d)(?P<year>(?:19|20)\d\d)[-_.]?(?P<month>[01]\d)(?!\d)"
    r"|(?<![^\W_])(?P<name>[^\W\d_]{3,10}|[01]\d)[-_. ]?(?P<its_year>(?:19|20)\d\d)(?![-_.]?\d)"
)
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_MARKS = "-_. "
_WEEK, _YEAR = 7, 366


@dataclass(frozen=True, slots=True)
class Named:
    name: str
    doubt: str | None = None
    """What the user should be told of how the name was found."""


def stem_of(path: Path) -> str:
    return _COPY.sub("", _SUFFIXES.sub("", path.name)) or path.name


def series_in_name(path: Path, first: int, last: int) -> Named:
    """20240311_spx_183005_v2.csv as spx, so that each day's file continues one series.

    `first` and `last` are the days that the file spans. They tell its own date from a code or a maturity.
    """
    stem, doubt = stem_of(path), None
    spans = []
    for found in find_dates(stem):
        if _is_own_date(found, stem, first, last):
            time = _TIME.match(stem, found.end)
            spans.append(_with_weekday(stem, found, time.end() if time else found.end))
            if time and re.fullmatch(r"[-_. ]\d{4}", time[0]):
                doubt = f"{quoted(time[0][1:])} in its name was taken for a time; if it is not, give --series"
    spans = spans or [found.span() for found in _MONTH.finditer(stem) if _is_own_month(found, first, last)]
    if not spans:
        return Named(stem)
    ends, starts = [0, *(end for _, end in spans)], [*(start for start, _ in spans), len(stem)]
    pieces = [stem[end:start] for end, start in zip(ends, starts, strict=True)]
    pieces[-1] = _VERSION.sub("", pieces[-1])
    name = pieces[0].rstrip(_MARKS + "([")
    for piece in pieces[1:]:
        if (words := piece.lstrip(_MARKS + ")]").rstrip(_MARKS + "([")) not in ("", "to"):
            name += (piece[0] if piece[0] in _MARKS else "_") * bool(name) + words
    if name:
        return Named(name, doubt)
    folder = _folder(path, first, last) or stem
    return Named(folder, "its name is only a date, so the series is named after its folder; see --series")


def _with_weekday(stem: str, found: FoundDate, end: int) -> tuple[int, int]:
    """The span of a date together with its own weekday. In capitals, SUN and MON are tickers."""
    names = [_WEEKDAYS[to_date(day).weekday()] for day in found.days()]
    words = "|".join(each for name in names for each in (name, name[:3], name.lower(), name[:3].lower()))
    before = re.search(rf"(?<=[^-_. ])[-_. ]+(?:{words})[-_., ]*$", stem[: found.start])
    after = re.match(rf"[-_., ]*(?:{words})(?![^\W_])", stem[end:])
    return before.start() if before else found.start, end + (after.end() if after else 0)


def _folder(path: Path, first: int, last: int) -> str:
    """The nearest folder that is not the rows' own year, month or day: rates/2024/03/11 is rates."""
    folders = [each.name for each in path.absolute().parents]
    years = {str(to_date(last).year + ahead) for ahead in (0, to_date(last).month == 12)}
    for depth, name in enumerate(folders):
        is_part = len(name) <= 2 and name.isdigit() and not years.isdisjoint(folders[depth + 1 : depth + 3])
        is_month = (month := _MONTH.fullmatch(name)) and _is_own_month(month, first, last)
        is_date = any(each.certain and each.end - each.start == len(name) for each in find_dates(name))
        if not (name in years or is_part or is_month or is_date):
            return name
    return ""


def _is_own_date(found: FoundDate, stem: str, first: int, last: int) -> bool:
    """A download can be years younger than its rows, but it cannot be from the future."""
    if not found.certain:
        return any(abs(day - last) <= _WEEK for day in found.days())
    latest = max(last + _YEAR, to_day(dt.datetime.now(dt.UTC).date()) + _WEEK)
    is_trailing = not any(map(str.isalpha, stem[found.end :]))
    return any((is_trailing or day >= first - _YEAR) and day <= latest for day in found.days())


def _is_own_month(found: re.Match[str], first: int, last: int) -> bool:
    """A month's file holds that month's rows, whereas a futures contract's holds many months'."""
    start = readings(f"{found['year'] or found['its_year']}-{found['month'] or found['name']}-01").year_first
    return start is not None and start - _WEEK <= first and start <= last < start + 31
