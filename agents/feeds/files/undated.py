"""A day's report whose rows have no date: it comes from --date, the title, or the file's name."""

import re
from collections.abc import Iterator
from dataclasses import replace

from agents.feeds.files.headings import parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.origin import Origin
from agents.feeds.files.preview import NoTableError
from agents.feeds.files.titles import title_dates
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Block, Cell, Row, Table, cell_at, filled_width, text_of
from agents.feeds.notation.dates import Readings, readings
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold
from schemas.arrays import to_date
from schemas.errors import InputError

_OF_INSTRUMENT = re.compile(r"maturity|expir|inception|launch")
"""Headers of dates that describe a row's instrument, not its day."""
_PERIOD = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)|\d[-/.]\d\d?[-/.]\d")


def undated_header(rows: list[Row], options: ReadOptions) -> int | None:
    """The place of the header among a table's first rows, if the rows below it have no dates."""
    if options.date_column:
        return None
    figures = {i for i, row in enumerate(rows) if any(map(is_number, row[:60]))}
    above = [i for i in range(max(figures, default=0)) if i not in figures and filled_width(rows[i])]
    if not above:
        return None
    at = max(above, key=lambda i: (filled_width(rows[i]), any(map(_names_values, rows[i][:60]))))
    if (
        sum(any(readings(text_of(cell)) != Readings() for cell in rows[i][:60]) for i in figures if i < at)
        > 2
    ):
        return None  # a summary below a table that has dates
    is_asked = options.date or options.columns or options.roles
    if not is_asked and not any(map(_names_values, rows[at])):
        return None
    headings = [parse_heading(text_of(cell)) for cell in rows[at]]
    own = {i for i, each in enumerate(headings) if _OF_INSTRUMENT.search(fold(each.text))}
    names = {i for i, each in enumerate(headings) if each.role is Role.SERIES}
    for column, heading in enumerate(headings):
        if column not in own and (heading.role is Role.DATE or fold(heading.text) in ("month", "year")):
            return None
    cells = (
        (column, text_of(cell)) for i in sorted(figures) if i > at for column, cell in enumerate(rows[i])
    )
    return None if any(_is_time(text, i in names) for i, text in cells if i not in own) else at


def with_date(table: Table, rows: list[Row], at: int, origin: Origin, options: ReadOptions) -> Table:
    """The table with a column of dates before its own, and without its title. `at` is its header's place."""
    date, where = _date(rows[:at], origin, options)
    width = filled_width(rows[at])

    def dated(row: Row, place: int) -> Row:
        if place <= at:
            return ["date", *row] if place == at else [""]
        label = fold(text_of(cell_at(row, 0))).split()
        is_aside = bool(label) and all(word in ("total", "totals", "grand", "sum", "summe") for word in label)
        is_data = not is_aside and (any(map(is_number, row)) or (filled_width(row) >= width and bool(label)))
        return ["date" if row == rows[at] else date if is_data else "", *row]

    def blocks() -> Iterator[Block]:
        first = 0
        for block in table.blocks():
            yield replace(block, rows=[dated(row, place) for place, row in enumerate(block.rows, first)])
            first += len(block.rows)

    remarks = [*table.remarks, f"date {date} from {where}"]
    return replace(table, blocks=blocks, remarks=remarks, first_column=0)


def _names_values(cell: Cell) -> bool:
    return parse_heading(text_of(cell)).role <= Role.VALUE


def _is_time(text: str, is_name: bool) -> bool:
    """A date, or what may be one in a spelling that we cannot read."""
    return readings(text) != Readings() or bool(not is_name and _PERIOD.search(text) and not is_number(text))


def _date(title: list[Row], origin: Origin, options: ReadOptions) -> tuple[str, str]:
    if options.day is not None:
        return str(to_date(options.day)), "--date"
    in_title, in_name = (
        {day for found in dates for day in found.days(options.date_format)}
        for dates in (title_dates(title), origin.dates())
    )
    days, where = (in_title & in_name or in_title, "its title") if in_title else (in_name, "its name")
    if not days:
        raise NoTableError(
            "no column of dates was found, and no date in its title or name; "
            "give --date if its rows are of one day, or else --date-column"
        )
    if len(days) > 1:
        listing = " or ".join(str(to_date(day)) for day in sorted(days)[:3])
        raise InputError(
            f"its rows have no date, and {where} could mean {listing}; give --date or --date-format"
        )
    return str(to_date(min(days))), where
