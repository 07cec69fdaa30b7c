"""Finds the column that says whose row it is, in a long table."""

from collections import Counter

from agents.feeds.files.header import Header
from agents.feeds.files.headings import parse_heading
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted

_SHARE_CLASS = "EQ"
"""What India's exchange writes under "Series", beside the symbol."""
_VAGUE = ("id", "code")
"""Headers that could as well stand over a row number or a status."""


def find_series_columns(header: Header, asked: str | None) -> list[int]:
    """`asked` is --series-column, which may join several with a plus sign."""
    if asked:
        names = [asked] if header.has(asked) else asked.split("+")
        return [header.find(name.strip(), "--series-column")[0] for name in names]
    column = _find(header)
    if column is None:
        return []
    check_not_measures(header, column)
    return [column]


def _find(header: Header) -> int | None:
    """A column that is headed like one, else a column of words that tells a date's rows apart."""
    dates = [cell_at(row, header.date) for row in header.sample]
    repeats = len(set(dates)) < len(dates) or not header.first_column  # a day's report may have one row
    found = []
    for column, heading in enumerate(header.headings):
        headed = heading.role is Role.SERIES
        if (
            column == header.date
            or column in header.other_dates
            or heading.role < Role.SERIES
            or heading.declared
        ):
            continue
        if not (headed or repeats or not header.rows):
            continue
        if not _could_be_names(header, column, headed):
            if repeats and heading.is_key and _holds_codes(header, column):
                found.append((True, -len(dates), True, 0, column))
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


def _holds_codes(header: Header, column: int) -> bool:
    """Whether a column of numbers gives each of a date's rows a code, and the same ones on other dates."""
    dates = Counter(cell_at(row, header.date) for row in header.sample)
    codes = [text_of(cell_at(row, column)) for row in header.sample]
    pairs = {(cell_at(row, header.date), code) for row, code in zip(header.sample, codes, strict=True)}
    are_codes = all(code.lstrip("'").isdigit() or (code and not is_number(code)) for code in codes)
    has_values = any(heading.role <= Role.VALUE for heading in header.headings)
    recur = len(set(codes)) <= 1.5 * max(dates.values())
    return (
        are_codes
        and has_values
        and recur
        and (len(codes) == 1 or len(pairs) > max(len(dates), 0.9 * len(codes)))
    )


def check_not_measures(header: Header, column: int) -> None:
    """Rows called P&L and VaR are figures of one series, and a VaR must not be stored as a P&L."""
    names = [parse_heading(text) for text in dict.fromkeys(map(text_of, header.cells(column, 100)))]
    roles = {each.role for each in names}
    are_fields = (
        len(roles) > 1
        and all(each.is_field or each.like_ticker for each in names)
        and any(each.is_field for each in names)
        and Role.UNKNOWN not in roles
    )
    if are_fields or ({Role.VAR, Role.PNL} <= roles and not all(each.like_ticker for each in names)):
        label = quoted(header.label(column))
        raise InputError(
            f"{label} says what each row measures "
            f"({', '.join(quoted(each.text) for each in names[:3])}), not whose "
            f"it is; write a column for each figure, or name it in --series-column if they are series"
        )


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
