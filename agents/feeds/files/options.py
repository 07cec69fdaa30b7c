"""What a user may say about a file. Whatever is left out is detected, or else asked for."""

import codecs
import datetime as dt
import re
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from agents.feeds.notation.date_formats import DATE_ORDERS, strptime_format
from schemas.errors import InputError
from schemas.events import quoted, series_name

if TYPE_CHECKING:
    from schemas.batches import Kind
    from schemas.feed import FeedSettings

KINDS: "dict[str, Kind]" = {
    "returns": "return",
    "log-returns": "log_return",
    "prices": "price",
    "levels": "level",
    "pnl": "pnl",
}


@dataclass(frozen=True, slots=True, kw_only=True)
class ReadOptions:
    series: str | None = None
    """The name for a file's one series, or the one to take from a file of several."""
    columns: tuple[str, ...] = ()
    kind: str | None = None
    """A key of `KINDS`."""
    percent: bool | None = None
    date_format: str | None = None
    """One of `DATE_ORDERS`, a `strptime` format, or a picture such as DD/MM/YYYY."""
    level: float | None = None
    """The confidence level of a VaR or ES column whose header gives none."""
    date_column: str | None = None
    series_column: str | None = None
    decimal: str | None = None
    delimiter: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    feed: "FeedSettings | None" = None
    """How JSON messages map to events. It comes from the settings, and has no flag."""

    def __post_init__(self) -> None:
        if self.kind not in (None, *KINDS):
            raise InputError(f"--kind is {quoted(self.kind)}; choose from {', '.join(KINDS)}")
        if self.level is not None and not 0.5 < self.level < 1:
            raise InputError(f"--level is {self.level:g}; give a confidence level such as 0.99")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal is {quoted(self.decimal)}; give '.' or ','")
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise InputError(f"--delimiter is {quoted(self.delimiter)}; give one character, or 'tab'")
        if self.series is not None:
            try:
                series_name(self.series)
            except ValueError as error:
                raise InputError(f"--series: {error}") from None
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.date_format not in (None, *DATE_ORDERS):
            _check_date_format(str(self.date_format))


USER_OPTIONS = tuple(each.name for each in fields(ReadOptions) if each.name != "feed")
"""Those that are flags of the commands and keywords of `Monitor.feed`."""


def _check_encoding(encoding: str) -> None:
    try:
        "date".encode(encoding)
        codecs.getincrementaldecoder(encoding)("replace").decode(b"")
    except (LookupError, ValueError):
        raise InputError(f"--encoding {quoted(encoding)} is unknown; try utf-8, cp1252 or cp1250") from None


def _check_date_format(date_format: str) -> None:
    pattern, probe = strptime_format(date_format), dt.datetime(2013, 11, 1, tzinfo=dt.UTC)
    try:
        whole = dt.datetime.strptime(probe.strftime(pattern), pattern).date() == probe.date()  # noqa: DTZ007
    except (ValueError, re.error):
        whole = False
    if not whole:
        raise InputError(
            f"--date-format {quoted(date_format)} does not spell a date; "
            "give day-first, month-first, or a format such as %d/%m/%Y"
        )
