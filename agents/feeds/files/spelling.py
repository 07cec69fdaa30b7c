"""Settles how a table's dates and numbers are written, before its rows are read."""

import re
from dataclasses import dataclass

from agents.feeds.files.header import Header
from agents.feeds.files.layout import Layout
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.units import NAMED_UNITS
from agents.feeds.files.value_columns import Track
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Table, cell_at, text_of
from agents.feeds.notation.date_column import DateColumn
from agents.feeds.notation.numbers import MarkVotes


@dataclass(frozen=True, slots=True)
class Spelling:
    dates: DateColumn
    mark: str
    in_percent: frozenset[int]
    """The columns whose bare numbers are percentages."""
    in_basis_points: frozenset[int]
    signed: frozenset[int]
    """The columns written with percent signs, in which a bare number could mean either."""
    ragged: bool
    """Whether rows may differ in length without harm, as where no delimiter can be lost."""


def find_spelling(
    table: Table, header: Header, layout: Layout, options: ReadOptions, hints: list[int]
) -> Spelling:
    """`hints` are the days that the file's name or title gives."""
    dates = DateColumn(options.date_format, header.counted_dates)
    # Should a doubtful date follow a sample that has none, it is rejected rather than guessed.
    if any(dates.is_doubtful(row[header.date]) for row in header.sample):
        blocks = table.below(header.skip)
        dates.settle(([cell_at(row, header.date) for row in block.rows] for block in blocks), hints)
    dates.check_time_zone([row[header.date] for row in header.sample])
    columns = [column for track in layout.tracks for column in (track.column, *track.beside.values())]
    signed = {column for column in columns if _has_signs(header, column)}
    in_percent = {column for track in layout.tracks for column in _in_percent(header, track, signed, options)}
    in_basis_points = {
        column
        for track in layout.tracks
        if options.percent is None and _is_in_basis_points(header, track)
        for column in (track.column, *track.beside.values())
    }
    return Spelling(
        dates,
        options.decimal or _decimal_mark(table, header, columns),
        frozenset(in_percent),
        frozenset(in_basis_points - in_percent - signed),
        frozenset(signed if options.percent is None else ()),
        ragged=table.delimiter is None,
    )


def _in_percent(header: Header, track: Track, signed: set[int], options: ReadOptions) -> set[int]:
    """A VaR is in the unit of its values, unless its own header or cells say percent."""
    own = {track.column, *track.beside.values()}
    if options.percent is not None:
        return own if options.percent and track.kind != "price" else set()
    if track.kind == "pnl":
        return set()
    heading = header.headings[track.column]
    # Without a kind, "Bond 5%" is a name, and only "Bond (%)" gives a unit.
    is_unit = track.kind in ("return", "log_return") or (
        track.kind is None and not re.search(r"\d *%", heading.text)
    )
    if heading.percent and is_unit and track.column not in signed:
        return own - signed
    return {column for column in track.beside.values() if header.headings[column].percent} - signed


def _is_in_basis_points(header: Header, track: Track) -> bool:
    return track.kind in ("return", "log_return") and header.headings[track.column].unit == NAMED_UNITS["bp"]


def _has_signs(header: Header, column: int) -> bool:
    cells = header.cells(column, 9)
    return 2 * sum("%" in text_of(cell) for cell in cells) > len(cells)


def _decimal_mark(table: Table, header: Header, columns: list[int]) -> str:
    """By the columns that are read; failing that by the others, and last by custom."""
    votes = MarkVotes()
    for block in table.below(header.skip):
        votes.add(cell_at(row, column) for row in block.rows for column in columns)
        if votes.settled:
            break
    if mark := votes.winner():
        return mark
    if not votes.doubtful:
        return "."
    rest = MarkVotes()
    others = {*range(len(header.headings))} - {header.date, *header.other_dates, *columns}
    numeric = [column for column in sorted(others) if header.headings[column].role is not Role.SERIES]
    rest.add(cell_at(row, column) for row in header.sample for column in numeric)
    return rest.winner() or votes.by_custom(table.delimiter)
