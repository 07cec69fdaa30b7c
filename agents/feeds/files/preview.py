"""A table's first rows, and which of its columns holds the dates."""

from dataclasses import dataclass
from itertools import chain

from agents.feeds.files.headings import parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Row, Table, cell_at, filled_width, text_of
from agents.feeds.notation.date_column import DateColumn
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted
from schemas.limits import MAX_PREAMBLE_ROWS

_ROWS = MAX_PREAMBLE_ROWS + 100
_CELLS = 500_000
_SEARCHED = 60
"""The columns, from the left, in which dates are looked for when no header names them."""
_UNNAMED = 1000


class NoTableError(InputError):
    """The rows hold no dated values at all, as on the cover sheet of a workbook."""


class NoRowsError(NoTableError):
    """There is nothing below the header, or nothing at all."""


@dataclass(frozen=True, slots=True)
class Preview:
    rows: list[Row]
    date: int
    other_dates: list[int]
    counted: bool
    """Whether the dates are serial numbers."""


def take_preview(table: Table, options: ReadOptions) -> Preview:
    rows = top_rows(table)
    if not any(map(filled_width, rows)):
        raise NoRowsError("it is empty")
    if table.first_column == 0:
        return Preview(rows, 0, [], False)
    asked = options.date_column
    named = _asked_for(rows, asked, table.first_column) if asked else _headed_as_dates(rows)
    probe = [row for row in rows if filled_width(row) > 1] or rows
    probe = probe[:: 1 + len(probe) // 40]
    searched = {*named, *range(0 if options.date_column else min(_SEARCHED, max(map(len, rows))))}
    for counted in (False, True):
        dates = DateColumn(options.date_format, counted)
        columns = sorted(named if counted else searched)
        counts = {i: sum(dates.could_be_date(cell_at(row, i)) for row in probe) for i in columns}
        most = max(counts.values(), default=0)
        good = [i for i in columns if counts[i] and 2 * counts[i] >= most]
        # A title's date, or a volume that reads like 20240102, must not outvote a column headed "date".
        if good and (not named or named.keys() & good or 2 * most > len(probe)):
            good.sort(key=lambda i: (_is_constant(probe, i), named.get(i, _UNNAMED), -counts[i]))
            return Preview(rows, good[0], good[1:], counted)
    raise _no_dates(rows, named)


def top_rows(table: Table) -> list[Row]:
    rows: list[Row] = []
    cells = 0
    for row in chain.from_iterable(block.rows for block in table.blocks()):
        rows.append(row)
        cells += len(row)
        if len(rows) == _ROWS or cells > _CELLS:
            break
    return rows


def _header_cells(rows: list[Row]) -> list[tuple[int, str]]:
    headers = [
        row for row in rows[: MAX_PREAMBLE_ROWS + 1] if row is rows[0] or not any(map(is_number, row[:8]))
    ]
    return [(column, text_of(cell)) for row in headers for column, cell in enumerate(row[:1000])]


def _headed_as_dates(rows: list[Row]) -> dict[int, int]:
    """Columns, each with a rank that is lowest for the plainest header."""
    named: dict[int, int] = {}
    for column, text in _header_cells(rows):
        if (heading := parse_heading(text)).role is Role.DATE:
            named[column] = min(heading.rank + 100 * bool(heading.owner), named.get(column, _UNNAMED))
    return named


def _asked_for(rows: list[Row], name: str, first_column: int) -> dict[int, int]:
    named = {column: 0 for column, text in _header_cells(rows) if fold(text) == fold(name)}
    named = named or {i: 0 for i in range(max(map(len, rows))) if str(i + first_column) == name}
    if not named:
        raise InputError(f"--date-column {quoted(name)} is not among the columns")
    return named


def _is_constant(rows: list[Row], column: int) -> bool:
    """As the date of an export is, beside the dates of its rows."""
    return len(rows) > 4 and len({cell_at(row, column) for row in rows[len(rows) // 2 :]}) == 1


def _no_dates(rows: list[Row], named: dict[int, int]) -> InputError:
    filled = [row for row in rows if filled_width(row)]
    for column in sorted(named, key=named.__getitem__):
        if parse_heading(text_of(cell_at(filled[-1], column))).role is Role.DATE and len(rows) < _ROWS:
            return NoRowsError("it has a header and no rows")
        for row in filled[len(filled) // 2 :]:
            if any(map(str.isdigit, text := text_of(cell_at(row, column)))) and filled_width(row) > 1:
                return NoTableError(f"dates such as {quoted(text)} cannot be read; check --date-format")
    return NoTableError(
        f"no column of dates was found in its first {MAX_PREAMBLE_ROWS} rows; "
        "if there is one, give --date-column, --date-format or --delimiter"
    )
