"""Where a table came from, which says whose numbers they are, and of which day, when the rows do not."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from agents.feeds.files.file_names import Named, series_in_name, stem_of
from agents.feeds.files.headings import parse_heading
from agents.feeds.files.vocabulary import FILLERS, SHEET_WORDS, Role
from agents.feeds.notation.date_search import FoundDate, find_dates
from agents.feeds.notation.dates import readings
from agents.feeds.notation.words import fold
from schemas.events import quoted

_DOWNLOAD = re.compile(
    r"(?:export|download|report|untitled|historical ?(?:data|prices)|grid|book(?= ?\d)) ?\d*"
)
_PERIOD = re.compile(r"(?:(?:19|20)\d\d|[qh][1-4]|fy\d*|to| )+")


@dataclass(frozen=True, slots=True)
class Origin:
    source: str
    path: Path | None = None
    """None for a pandas object."""
    sheet: str = ""
    sheets_before: Sequence[str] | None = None
    """The sheets of data before this one; None where it is the only one."""
    title: str = ""
    """The instrument, where the file names it above or beside the table."""
    mention: str = ""
    """An instrument that a preamble mentions. It counts where the file's name could be anyone's."""

    def series(self, first: int, last: int) -> Named:
        """The name for a table's one series, whose rows run from the day `first` to `last`."""
        if self.title or self.path is None:
            return Named(self.title or "series")
        named = series_in_name(self.path, first, last)
        if self.mention and self.sheets_before is None and _DOWNLOAD.fullmatch(fold(named.name)):
            doubt = f"its title names the series; to continue a stored {quoted(named.name)}, give --series"
            return Named(self.mention, doubt)
        if self.sheets_before is None or _is_period(self.sheet):
            return named
        if _is_contents(self.sheet) and not any(map(_is_contents, self.sheets_before)):
            return named
        is_common = all(map(_is_common_word, re.findall(r"[^\W\d]+", fold(self.sheet))))
        is_code = self.sheet.isdigit() and len(self.sheet) > 3
        return Named(f"{named.name} {self.sheet}" if is_common and not is_code else self.sheet)

    def dates(self) -> list[FoundDate]:
        """Those in the sheet's name, or else in the file's."""
        texts = (self.sheet, stem_of(self.path) if self.path else "")
        found = ([each for each in find_dates(text) if each.certain] for text in texts)
        return next(filter(None, found), [])


def _is_period(sheet: str) -> bool:
    """Sheets such as 2023 and Mar 2024 are stretches of one series."""
    spellings = (sheet, f"1 {sheet}", f"1 {sheet} 2000", f"{sheet}-01")
    is_dated = not sheet.isdigit() and any(day is not None for text in spellings for day in readings(text))
    is_ticker = sheet.isalpha() and sheet.isupper()
    return bool(_PERIOD.fullmatch(fold(sheet))) or (is_dated and not is_ticker)


def _is_contents(sheet: str) -> bool:
    """Whether a name, such as Daily prices, says what the sheet holds rather than whose it is."""
    return all(
        word in FILLERS or word in ("data", "history") or parse_heading(word).role <= Role.VAR
        for word in fold(sheet.replace("&", "")).split()
    )


def _is_common_word(word: str) -> bool:
    return word in SHEET_WORDS or _is_contents(word) or parse_heading(word).role is not Role.UNKNOWN
