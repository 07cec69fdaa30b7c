"""Tells a correction from another instrument's row, where a series has two rows for one date."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from agents.feeds.files.header import Header
from agents.feeds.files.layout import Layout
from agents.feeds.files.rows import RowReader
from agents.feeds.files.series_column import check_not_measures
from agents.feeds.files.spool import DAY, LINE, VALUE
from agents.feeds.files.value_columns import Series
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Row, Table, cell_at, text_of
from agents.feeds.notation.numbers import is_blank, is_number, parse_number
from agents.feeds.notation.words import fold
from schemas.arrays import Floats, to_date
from schemas.errors import InputError
from schemas.events import quoted

_COMPARED = 10_000
_REMEDY = "keep one row a day, or give the column that tells the rows apart with --series-column"


@dataclass(frozen=True, slots=True)
class _Pair:
    series: str
    day: int
    earlier: int
    later: int

    def __str__(self) -> str:
        return (
            f"lines {self.earlier} and {self.later} give {quoted(self.series)} "
            f"different figures for {to_date(self.day)}"
        )


def check_repeats(
    table: Table, header: Header, layout: Layout, reader: RowReader, series: Mapping[int, Series]
) -> list[str]:
    """Refuse differing rows for one date that something tells apart. Returns what the user should be told."""
    pairs: list[_Pair] = []
    crowded = None
    for number, records in reader.records:
        if len(records) > 1 and (each := series.get(number)) and (np.diff(records[:, DAY]) == 0).any():
            pairs += _differing(each.name, records)[: max(1, _COMPARED - len(pairs))]
            crowded = crowded or _crowded(each.name, records)
    if not pairs:
        return []
    _check_unread(table, header, layout, pairs, crowded)
    if crowded:
        raise InputError(f"{crowded}; {_REMEDY}")
    if table.first_column == 0:
        raise InputError(f"its rows have no dates, and {pairs[0]}; {_REMEDY}")
    for line in reader.text_lines:
        if len(parted := [pair for pair in pairs if pair.earlier < line < pair.later]) > 1:
            raise InputError(
                f"{parted[0]}, and line {line} seems to begin another table; keep one table in a file"
            )
    return [f"{pairs[0]}; of such rows the later one counts"]


def _differing(name: str, records: Floats) -> list[_Pair]:
    earlier, later = records[:-1], records[1:]
    same = (earlier == later) | (np.isnan(earlier) & np.isnan(later))
    rows = np.flatnonzero(same[:, DAY] & ~same[:, VALUE:].all(axis=1))[:_COMPARED].tolist()
    return [_Pair(name, int(later[i, DAY]), int(earlier[i, LINE]), int(later[i, LINE])) for i in rows]


def _crowded(name: str, records: Floats) -> str | None:
    """A few repeated dates are corrections. Many are intraday data, or several series taken for one."""
    again, values = np.diff(records[:, DAY]) == 0, records[:, VALUE]
    conflicts = records[1:, DAY][again & (values[1:] != values[:-1]) & ~np.isnan(values[1:])]
    if len(conflicts) >= 10 and len(np.unique(conflicts)) > 0.8 * (len(records) - again.sum()):
        return f"{quoted(name)} has several different values on most dates, such as {to_date(conflicts[0])}"
    return None


def _check_unread(
    table: Table, header: Header, layout: Layout, pairs: list[_Pair], crowded: str | None
) -> None:
    lines = {line for pair in pairs for line in (pair.earlier, pair.later)}
    rows = {
        line: row
        for block in table.below(header.skip)
        for line, row in zip(block.lines, block.rows, strict=True)
        if line in lines
    }
    read = {column for track in layout.tracks for column in (track.column, *track.beside.values())}
    if len(layout.tracks) > 1 and 2 * len({cell_at(row, header.date) for row in header.sample}) <= len(
        header.sample
    ):
        # Where all dates repeat, a column of whole numbers that was taken for a series may hold codes.
        read = {i for i in read if not all(text_of(cell).isdigit() for cell in header.cells(i))}
    unread = sorted({*range(len(header.headings))} - read - {header.date, *layout.series_columns})
    unread = [column for column in unread if not _numbers_rows(header, column)]
    is_pnl = layout.tracks[0].kind == "pnl"
    for pair in pairs:
        earlier, later = rows[pair.earlier], rows[pair.later]
        if crowded and cell_at(earlier, header.date) != cell_at(later, header.date):
            raise InputError(f"{crowded}, at different times of day; {_REMEDY}")
        for column in unread:
            if _tells_apart(header, column, earlier, later, is_pnl):
                check_not_measures(header, column)
                cells = " and ".join(quoted(text_of(cell_at(row, column))) for row in (earlier, later))
                label = header.label(column)
                names = "+".join(header.label(each) for each in (*layout.series_columns, column))
                raise InputError(
                    f"{pair}, and differ in {quoted(label)} ({cells}); keep one row a day "
                    f"with a column for each figure, or give --series-column {quoted(names)} if they are two "
                    f"series, or --role {quoted(label + '=ignore')} if the later row corrects the earlier"
                )


def _tells_apart(header: Header, column: int, earlier: Row, later: Row, is_pnl: bool) -> bool:
    """A corrected close may come with another volume, and that is no other instrument."""
    heading = header.headings[column]
    first, second = (text_of(cell_at(row, column)) for row in (earlier, later))
    if first == second or heading.declared:
        return False
    if not all(is_number(text) or is_blank(text) for text in (first, second)):
        return True
    if fold(heading.text) == "revision":
        return parse_number(second, ".")[0] < parse_number(first, ".")[0]
    if is_pnl and (heading.role < Role.VAR or fold(heading.text) in ("quantity", "shares", "strike")):
        return True
    return heading.role in (Role.UNKNOWN, Role.SERIES, Role.DATE) or fold(heading.text) == "strike"


def _numbers_rows(header: Header, column: int) -> bool:
    """As the index that pandas and R write does."""
    texts = [text_of(cell) for cell in header.cells(column)]
    counts = texts in ([str(i + start) for i in range(len(texts))] for start in (0, 1))
    return (
        counts
        and bool(texts)
        and fold(header.headings[column].text) in ("", "unnamed 0", "no", "row", "index")
    )
