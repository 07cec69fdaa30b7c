"""Finds the column that says whose row it is, in a long table."""

from agents.feeds.files.header import Header
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold

_SHARE_CLASS = "EQ"
"""What India's exchange writes under "Series", beside the symbol."""
_VAGUE = ("id", "code")
"""Headers that could as well stand over a row number or a status."""


def find_series_column(header: Header) -> int | None:
    """A column that is headed like one, else a column of words that tells a date's rows apart."""
    dates = [cell_at(row, header.date) for row in header.sample]
    repeats = len(set(dates)) < len(dates)
    found = []
    for column, heading in enumerate(header.headings):
        headed = heading.role is Role.SERIES
        if column == header.date or column in header.other_dates or heading.role < Role.SERIES:
            continue
        if not (headed or repeats or not header.rows) or not _could_be_names(header, column, headed):
            continue
        names = [text_of(cell_at(row, column)) for row in header.sample]
        pairs = len(set(zip(dates, names, strict=True)))
        parts_rows, constant = pairs > len(set(dates)), len(set(names)) == 1
        if headed:
            fits = parts_rows or constant or fold(heading.text) not in _VAGUE
        else:
            fits = (parts_rows and all(names)) or (constant and not header.rows)
        if fits:
            rank = 100 if names[0] == _SHARE_CLASS else heading.rank
            found.append((not headed, -pairs, bool(heading.owner), rank, column))
    return min(found)[-1] if found else None


def _could_be_names(header: Header, column: int, headed: bool) -> bool:
    """Tickers can be numbers, but "Portfolio" over numbers is a series; and 09:30 is a time."""
    texts = [text_of(cell) for cell in header.cells(column, 5)]
    if not headed:
        return bool(texts) and not any(is_number(text) or text[0].isdigit() for text in texts)
    words = fold(header.headings[column].text).split()
    if {"series", "ticker", "symbol", "permno", "wkn", *_VAGUE} & {*words} and not header.headings[
        column
    ].owner:
        return all(text.isdigit() or not is_number(text) for text in texts)
    return 2 * sum(map(is_number, texts)) < len(texts)
