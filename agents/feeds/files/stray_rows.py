"""Tells a row that should have been a day from the lines that surround a table."""

from collections.abc import Container
from enum import Enum

from agents.feeds.files.header import Header, names_date
from agents.feeds.files.layout import Layout
from agents.feeds.files.vocabulary import TOTALS
from agents.feeds.notation.cells import Row, cell_at, filled_width, text_of
from agents.feeds.notation.numbers import is_blank, is_number
from agents.feeds.notation.words import fold


class Stray(Enum):
    EMPTY = "empty row"
    COMMENT = "comment line"
    HEADER = "repeated header"
    TOTAL = "footer line"
    TEXT = "text, which is a footer if no data follow"
    OTHER_HEADER = "the start of another table, if data follow"
    BROKEN = "a row of data without a readable date"


def classify(row: Row, header: Header, layout: Layout, series: Container[str], set_apart: bool) -> Stray:
    """What a row without a readable date is.

    `series` are the names that the table's rows have had. `set_apart` says that no data stand right above.
    """
    if all(map(is_blank, row)):
        return Stray.EMPTY
    words = _words(row)
    first, date = next(filter(None, words), ""), text_of(cell_at(row, header.date))
    has_value = any(is_number(cell_at(row, track.column)) for track in layout.tracks)
    if any(words == _words(written) for written in header.rows):
        return Stray.HEADER
    # A spreadsheet writes #REF! or ######## for a date that it cannot show.
    if first.startswith(("#", "//")) and (not has_value or first[1:2] == " " or first[1:2].isdigit()):
        return Stray.COMMENT
    is_total = fold(first).partition(" ")[0] in TOTALS and not date[:1].isdigit() and first not in series
    if has_value:
        return Stray.TOTAL if is_total else Stray.BROKEN
    if names_date(row, header.date) and len(words) > 1 and not any(map(str.isdigit, "".join(words[:2]))):
        return Stray.OTHER_HEADER
    cut_short = date[:1].isdigit() and sum(map(str.isalpha, date)) <= 3 if first == date else first in series
    is_prose = set_apart or is_total or any(" " in word or ":" in word for word in words) or not fold(first)
    return Stray.TEXT if is_prose and not cut_short else Stray.BROKEN


def _words(row: Row) -> list[str]:
    return [text_of(cell).lstrip("\ufeff").strip('"') for cell in row[: filled_width(row)]]
