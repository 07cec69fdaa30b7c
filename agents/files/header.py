"""Finds the table in a file's first rows: its dates, its header, and where its data begin."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import chain, islice

from agents.files.cells import Cell, Row, Table, cell_at, filled_width, text_of
from agents.files.date_column import DateColumn
from agents.files.headings import Heading, parse_heading
from agents.files.numbers import is_blank, is_number
from agents.files.options import ReadOptions
from agents.files.vocabulary import Role
from agents.files.words import fold
from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import MAX_PREAMBLE_ROWS

_SAMPLE_ROWS = MAX_PREAMBLE_ROWS + 100
_SAMPLE_CELLS = 500_000
_DATE_SEARCH = 60
"""The columns, from the left, in which dates are looked for when no header names them."""


class NoTableError(InputError):
    """The rows hold no dated values at all, as on the cover sheet of a workbook."""


@dataclass(frozen=True, slots=True)
class Header:
    headings: list[Heading]
    """One for each column; without text where the file gives none."""
    rows: list[Row]
    """The header as it was written."""
    skip: int
    """The rows up to the end of the header."""
    date: int
    other_dates: list[int]
    counted_dates: bool
    sample: list[Row]
    """The first dated rows."""

    def cells(self, column: int, count: int = 20) -> list[Cell]:
        """The first cells of a column that hold something."""
        cells = (cell_at(row, column) for row in self.sample)
        return list(islice((cell for cell in cells if not is_blank(cell)), count))

    def label(self, column: int) -> str:
        return self.headings[column].text or f"column {column + 1}"

    def find(self, name: str, flag: str) -> list[int]:
        """The columns that a user means by a name or a number."""
        texts = [heading.text for heading in self.headings]
        for found in (
            [i for i, text in enumerate(texts) if text == name],
            [i for i, text in enumerate(texts) if fold(text) == fold(name) != ""],
            [i for i, h in enumerate(self.headings) if h.owner and fold(_field(h)) == fold(name)],
            [i for i, h in enumerate(self.headings) if h.owner and fold(h.owner) == fold(name)],
            [i for i in range(len(texts)) if str(i + 1) == name],
        ):
            if found:
                return found
        raise InputError(f"{flag} {quoted(name)} is not among the columns: {self.listing(range(len(texts)))}")

    def listing(self, columns: "list[int] | range") -> str:
        more = f" and {len(columns) - 8:,} more" if len(columns) > 8 else ""
        return ", ".join(quoted(self.label(column)) for column in columns[:8]) + more


def find_header(table: Table, options: ReadOptions) -> Header:
    rows = _top_rows(table)
    if not any(map(filled_width, rows)):
        raise NoTableError("it is empty")
    date, others, counted = _date_columns(rows, options)
    dates = DateColumn(options.date_format, counted)
    dated = [i for i, row in enumerate(rows) if dates.could_be_date(cell_at(row, date))]
    first = next((i for i in dated if _has_number(rows[i], date)), dated[0])
    # A preamble can hold a date and a number too; a header below it gives it away.
    for i in range(first + 1, min(len(rows), first + 15)):
        if _names_date(rows[i], date) and not any(_names_date(row, date) for row in rows[:first]):
            first = next((j for j in dated if j > i), first)
            break
    sample = [rows[i] for i in dated if i >= first]
    width = Counter(map(filled_width, sample)).most_common(1)[0][0]
    above = [i for i in range(first) if i not in dated and _could_be_header(rows[i], date)]
    if not above:
        headings = [Heading("")] * max(map(filled_width, sample))
        skip = next((i for i in range(first) if i in dated or _has_number(rows[i], date)), first)
        return Header(headings, [], skip, date, others, counted, sample)
    last = max(above, key=lambda i: (_merit(rows[i], date, width), i))
    written, skip = _header_rows(rows, last, above, date)
    if table.delimiter == " " and filled_width(written[-1]) > width:
        raise InputError("spaces part its columns and also its headers' words; save it with commas or tabs")
    return Header(_headings(written, date, width), written, skip, date, others, counted, sample)


def _field(heading: Heading) -> str:
    return heading.text.replace(heading.owner, "")


def _top_rows(table: Table) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for row in chain.from_iterable(block.rows for block in table.blocks()):
        rows.append(row)
        cells += len(row)
        if len(rows) == _SAMPLE_ROWS or cells > _SAMPLE_CELLS:
            break
    return rows


def _names_date(row: Row, column: int) -> bool:
    heading = parse_heading(text_of(cell_at(row, column)))
    return heading.role is Role.DATE and not heading.owner


def _date_columns(rows: list[Row], options: ReadOptions) -> tuple[int, list[int], bool]:
    """The column of dates, any others, and whether it holds serial numbers."""
    top = rows[: MAX_PREAMBLE_ROWS + 1]
    named: dict[int, tuple[bool, int]] = {}
    for row in (row for row in top if sum(map(is_number, row[:4])) < 1 or row is top[0]):
        for column, cell in enumerate(row):
            heading = parse_heading(text_of(cell))
            if options.date_column and fold(heading.text) == fold(options.date_column):
                named[column] = (False, -1)
            elif heading.role is Role.DATE:
                named[column] = min((bool(heading.owner), heading.rank), named.get(column, (True, 999)))
    if options.date_column:
        named = {column: rank for column, rank in named.items() if rank[1] < 0}
        if not named and options.date_column.isdecimal() and 0 < int(options.date_column[:9]):
            named = {int(options.date_column[:9]) - 1: (False, -1)}
        if not named:
            raise InputError(f"--date-column {quoted(options.date_column)} is not among the columns")
    probe = [row for row in rows if filled_width(row) > 1]
    probe = probe[:: 1 + len(probe) // 40]
    searched = {*named} if options.date_column else {*named, *range(min(_DATE_SEARCH, max(map(len, rows))))}
    for counted in (False, True):
        dates = DateColumn(options.date_format, counted)
        columns = sorted(named if counted else searched)
        counts = {i: sum(dates.could_be_date(cell_at(row, i)) for row in probe) for i in columns}
        most = max(counts.values(), default=0)
        good = [i for i in columns if counts[i] and counts[i] * 2 >= most]
        # A title's date, or a volume that reads like 20240102, must not outvote a column named "date".
        if good and (counted or not named or named.keys() & good or most * 2 > len(probe) - 2):
            good.sort(key=lambda i: (_is_constant(probe, i), named.get(i, (True, 999)), -counts[i]))
            return good[0], good[1:], counted
    raise _no_dates(rows, named)


def _is_constant(rows: list[Row], column: int) -> bool:
    """As the date of an export is, beside the dates of its rows."""
    return len(rows) > 4 and len({cell_at(row, column) for row in rows[len(rows) // 2 :]}) == 1


def _no_dates(rows: list[Row], named: dict[int, tuple[bool, int]]) -> InputError:
    for column in sorted(named, key=named.__getitem__):
        for row in rows:
            if any(map(str.isdigit, text := text_of(cell_at(row, column)))) and filled_width(row) > 1:
                return NoTableError(f"dates such as {quoted(text)} cannot be read; give --date-format")
    if sum(filled_width(row) > 0 for row in rows) == 1 and named:
        return NoTableError("it has a header and no rows")
    return NoTableError(
        f"no table with a column of dates and one of values begins in its first {MAX_PREAMBLE_ROWS} rows; "
        "if there is one, give --date-column, --date-format or --delimiter"
    )


def _has_number(row: Row, date: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(row) if column != date)


def _could_be_header(row: Row, date: int) -> bool:
    """Tickers can be numbers, so a row of numbers passes when it names the dates or leaves their place empty."""
    if _names_date(row, date):
        return True
    return filled_width(row) > 1 and (not _has_number(row, date) or not text_of(cell_at(row, date)))


def _merit(row: Row, date: int, width: int) -> tuple[bool, bool, bool]:
    headings = [parse_heading(text_of(cell)) for cell in row[:100]]
    known = any(heading.role is not Role.UNKNOWN and not heading.owner for heading in headings)
    return _names_date(row, date), filled_width(row) >= width - 1, known and filled_width(row) >= width - 1


def _header_rows(rows: list[Row], last: int, above: list[int], date: int) -> tuple[list[Row], int]:
    """One row, or two where one holds fields and the other tickers."""
    row = rows[last]
    if not any(text_of(cell) for column, cell in enumerate(row) if column != date):
        upper = [rows[i] for i in (last - 2, last - 1) if i >= 0 and filled_width(rows[i]) > 1]
        return upper or [row], last + 1
    if (
        last + 1 in above
        and not text_of(cell_at(rows[last + 1], date))
        and _is_pair(row, rows[last + 1], date)
    ):
        return [row, rows[last + 1]], last + 2
    if last >= 1 and _is_pair(rows[last - 1], row, date):
        return [rows[last - 1], row], last + 1
    return [row], last + 1


def _is_pair(upper: Row, lower: Row, date: int) -> bool:
    names = [[text_of(c) for i, c in enumerate(row) if i != date and text_of(c)] for row in (upper, lower)]
    labels = {fold(text_of(cell_at(row, date))) for row in (upper, lower)}
    repeats = any(len(set(each)) < len(each) for each in names) and min(map(_fields, (upper, lower))) == 0
    return all(names) and max(map(_fields, (upper, lower))) > 0 and (repeats or labels == {"price", "ticker"})


def _fields(row: Row) -> int:
    """How many cells, past the first, name a field such as Close."""
    headings = (parse_heading(text_of(cell)) for cell in row[1:])
    return sum(
        h.role not in (Role.UNKNOWN, Role.DATE) and not h.owner and not h.like_ticker for h in headings
    )


def _headings(written: list[Row], date: int, width: int) -> list[Heading]:
    count = max(map(filled_width, written))
    texts = [[text_of(cell_at(row, column)) for column in range(count)] for row in written]
    if len(written) == 1:
        # R leaves out the header of its row names, which shifts the others to the left.
        shifted = count == width - 1 and (
            _names_date(written[0], date - 1) if date else _lacks_date(texts[0])
        )
        return [parse_heading(text) for text in [""] * shifted + texts[0]]
    for column in range(1, count):
        if column - 1 != date and texts[1][column]:  # a merged cell spans the columns to its right
            texts[0][column] = texts[0][column] or texts[0][column - 1]
    fields, owners = texts if _fields(texts[0]) >= _fields(texts[1]) else texts[::-1]
    headings = [
        replace(parse_heading(field), text=f"{owner} {field}".strip(), owner=owner, stacked=bool(owner))
        for field, owner in zip(fields, owners, strict=True)
    ]
    return [Heading("") if column == date else heading for column, heading in enumerate(headings)]


def _lacks_date(texts: list[str]) -> bool:
    return bool(texts[0]) and parse_heading(texts[0]).role is not Role.DATE
