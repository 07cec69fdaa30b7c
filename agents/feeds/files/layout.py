"""Gives each column of a table its job."""

from dataclasses import dataclass

from agents.feeds.files.beside import attach
from agents.feeds.files.header import Header
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.series_column import find_series_columns
from agents.feeds.files.value_columns import KIND_OF_ROLE, Track, ValueColumns
from agents.feeds.files.vocabulary import FORECASTS, Role
from agents.feeds.notation.cells import cell_at, text_of
from agents.feeds.notation.numbers import is_number
from schemas.errors import InputError
from schemas.events import quoted


@dataclass(frozen=True, slots=True)
class Layout:
    series_columns: list[int]
    """Those whose cells, together, name a row's series."""
    tracks: list[Track]
    notes: list[str]


def find_layout(header: Header, options: ReadOptions) -> Layout:
    series_columns = find_series_columns(header, options.series_column)
    other_dates = [i for i in header.other_dates if _holds_dates(header, i)]
    free = sorted({*range(len(header.headings))} - {header.date, *series_columns, *other_dates})
    free = [i for i in free if not (header.headings[i].declared and header.headings[i].role is Role.ASIDE)]
    numeric = [i for i in free if _holds_figures(header, i)]
    tracks = ValueColumns(header, numeric, options, is_long=bool(series_columns)).tracks(free)
    columns = {track.column for track in tracks}
    if not options.date_column and header.first_column:
        _check_own_dates(header, other_dates, min(columns), max(columns))
    others = [i for i in numeric if i not in columns]
    notes = attach(header, tracks, others, options)
    if (heading := header.headings[tracks[0].column]).offset == 1:
        notes.append(f"{quoted(heading.text)} is stored under the date of its row, not under the next day")
    attached = {column for track in tracks for column in track.beside.values()}
    unread = [
        i for i in others if i not in attached and _is_rival(header, i, tracks[0], bool(series_columns))
    ]
    # Beside an open, a high and a low, what else a vendor sends is of no account.
    is_quotes = tracks[0].kind == "price" and any(header.headings[i].role is Role.QUOTE for i in others)
    if unread and not options.columns and not is_quotes:
        notes.append(f"not read: {header.listing(unread)}; choose columns with --column")
    texts = sorted({*free} - {*numeric} - columns)
    if missed := [i for i in texts if _is_missed(header, i, tracks[0], options)]:
        notes.append(f"not read, as the first cells hold text: {header.listing(missed)}")
    return Layout(series_columns, tracks, notes)


def _holds_figures(header: Header, column: int) -> bool:
    """A named column that starts out empty passes, since a series can begin late."""
    cells, heading = header.cells(column), header.headings[column]
    numbers = sum(map(is_number, cells))
    if heading.role <= Role.RISK_THEORETICAL and (heading.declared or not heading.owner):
        return len(cells) < 3 or any(is_number(cell_at(row, column)) for row in header.sample)
    if column < header.date and heading.role in (Role.UNKNOWN, Role.SERIES) and _counts_rows(header, column):
        return False
    return 2 * numbers >= len(cells) if heading.text else 2 * numbers > len(cells)


def _counts_rows(header: Header, column: int) -> bool:
    return all(text_of(cell).isdigit() for cell in header.cells(column))


def _holds_dates(header: Header, column: int) -> bool:
    """A volume such as 20240102 only looks like one."""
    return header.headings[column].role is Role.DATE or not all(map(is_number, header.cells(column)))


def _check_own_dates(header: Header, other_dates: list[int], first: int, last: int) -> None:
    """Terminals export a pair of columns for each series, and their rows do not line up."""
    for column in other_dates:
        if header.date < column < last and (
            first < column or header.label(column) == header.label(header.date)
        ):
            raise InputError(
                f"column {column + header.first_column} holds dates too, "
                "which the values to its right may belong to; "
                "read one series at a time, with --date-column NUMBER and --column"
            )


def _is_missed(header: Header, column: int, chosen: Track, options: ReadOptions) -> bool:
    """Whether a column that begins with text is headed like a VaR, or like one more series of a wide file."""
    heading = header.headings[column]
    is_series = bool(heading.text) and heading.role is header.headings[chosen.column].role
    return heading.role in FORECASTS or (is_series and not options.columns)


def _is_rival(header: Header, column: int, chosen: Track, is_long: bool) -> bool:
    """Whether the user might expect a column to be read, unlike an open or a volume."""
    heading, role = header.headings[column], header.headings[chosen.column].role
    if is_long and heading.role <= Role.PRICE and KIND_OF_ROLE[heading.role] != chosen.kind:
        return True
    rival = heading.role in (Role.UNKNOWN, Role.SERIES, role, *FORECASTS) or "VaR" in heading.text
    return rival and bool(header.cells(column, 1))
