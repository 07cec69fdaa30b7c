"""The holding period that a file states for its VaR, which must be the time from one row to the next."""

import re
from dataclasses import dataclass

import numpy as np

from agents.feeds.files.header import Header
from agents.feeds.files.titles import title_text
from agents.feeds.notation.cells import text_of
from agents.feeds.notation.words import fold, phrases
from schemas.arrays import Ints
from schemas.errors import InputError
from schemas.events import quoted

_LABELS = phrases(
    "horizon, horizon days, var horizon, time horizon, risk horizon, holding period, holding period days, "
    "haltedauer"
)
_COUNTS = {"one": 1, "two": 2, "five": 5, "ten": 10, "twenty": 20}
_TRADING_DAYS = {"d": 1, "t": 1, "j": 1, "w": 5, "m": 21, "q": 63, "a": 252}
"""By the first letter of a period's name."""
_COUNT = rf"(?!(?<=97 )5|(?<=99 )9)(?:[1-6]\d|[1-9])(?!\d)|{'|'.join(_COUNTS)}"
"""Never a level or its decimals, as in "VaR 97.5% D+1"."""
_DAYS = r"(?:(?:business|trading) )?(?:d|days?|tage?|jours?)"
# "3M" and "1Y" in a header are more often a tenor, or the length of the history.
_PERIOD = re.compile(
    rf"(?<![^\W\d])(?<!\d)(?:(?P<count>{_COUNT}) ?(?P<unit>{_DAYS}|w|weeks?|(?<=1)m|(?:(?<=1 )|(?<=e ))month)"
    r"|(?P<adjective>daily|weekly|monthly|quarterly|annual(?:i[sz]ed)?))\b"
)
_COUNTED = rf"\b(?:{_COUNT}) ?(?:{_DAYS}|weeks?|month)\b"
_LEVEL = r"(?:9\d(?: \d)? )?"
_IN_TITLE = re.compile(
    rf"(?:horizon|holding period|haltedauer)(?: of| days)? ({_COUNTED}|\d\d?$)"
    rf"|({_COUNTED}) {_LEVEL}(?:var|value at risk|horizon|holding period)\b(?! limit)"
    rf"|\bvar {_LEVEL}({_COUNTED})(?! (?:window|history|average))",
    re.MULTILINE,
)


@dataclass(frozen=True, slots=True)
class Horizon:
    days: int
    """Trading days."""
    in_days: bool
    """False for a week, a month or a year, of which a file may hold a single one."""
    source: str
    """Where the file says so."""


def stated_horizon(header: Header, column: int, values: int) -> Horizon | None:
    """By the VaR's header, a column or the title. None also where the `values` are of that period too."""
    heading = header.headings[column]
    if heading.declared:
        return None
    found = _parse(fold(heading.text), "its header") or _in_column(header) or _in_title(header)
    own = _parse(fold(header.headings[values].text), "")
    return None if found and own and own.days == found.days else found


def check_horizon(horizon: Horizon, label: str, days: Ints) -> str | None:
    """Refuse a VaR whose period is much longer than the rows'. Returns a warning where they cannot tell."""
    if horizon.days <= 1:
        return None
    stated = f"{quoted(label)} is over {horizon.days} trading days, by {horizon.source}"
    gaps = np.diff(np.unique(days))
    if not len(gaps) and not horizon.in_days:
        return f"warning: {stated}, and was compared with one row's value"
    # Two or three daily rows may lie around a weekend.
    if len(gaps) and np.quantile(gaps, 0.5, method="lower") >= max(horizon.days, min(horizon.days + 1, 5)):
        return None
    raise InputError(
        f"{stated}, and would hide the exceptions of a shorter period; give the VaR of one row's period, "
        f"or --role {quoted(label + '=ignore')} to leave it out, "
        f"or --role {quoted(label + '=var')} if it is that"
    )


def _parse(text: str, source: str) -> Horizon | None:
    if not (found := _PERIOD.search(text)):
        return None
    unit = (found["unit"] or found["adjective"]).split()[-1]
    count = found["count"] or "1"
    each = _TRADING_DAYS[unit[0]]
    return Horizon((_COUNTS.get(count) or int(count)) * each, each == 1, source)


def _stated(text: str, source: str) -> Horizon | None:
    """Under a label, a bare number counts days."""
    return _parse(f"{text} days" if text.isdigit() else text, source)


def _in_column(header: Header) -> Horizon | None:
    found = (
        _stated(fold(text_of(cell)), f"the column {quoted(heading.text)}")
        for column, heading in enumerate(header.headings[:100])
        if fold(heading.text) in _LABELS
        for cell in header.cells(column)
    )
    return max(filter(None, found), key=lambda each: each.days, default=None)


def _in_title(header: Header) -> Horizon | None:
    """A title that names several periods says nothing of one column."""
    text = "\n".join(map(fold, title_text(header.title).splitlines()))
    found = {_stated("".join(match.groups("")), "the title") for match in _IN_TITLE.finditer(text)}
    return found.pop() if len(found) == 1 else None
