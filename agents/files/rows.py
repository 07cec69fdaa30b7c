"""Sorts a table's rows into records, rejects, and rows that hold nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from operator import itemgetter

import numpy as np

from agents.files.cells import Block, Cell, Row, cell_at, filled_width, text_of
from agents.files.date_column import NO_DAY
from agents.files.header import Header
from agents.files.layout import Layout
from agents.files.numbers import Numbers, State, from_percent, is_blank, is_number, parse_numbers
from agents.files.spelling import Spelling
from agents.files.spool import RecordSpool, RejectSpool
from agents.files.vocabulary import TOTALS, Role
from agents.files.words import fold
from schemas.arrays import Bools, Ints
from schemas.batches import Rejected
from schemas.events import quoted, series_name, storable

_LONGEST_FOOTER = 200


class RowReader:
    def __init__(
        self, header: Header, layout: Layout, spelling: Spelling, source: str, stack: ExitStack
    ) -> None:
        self._header, self._layout, self._spelling, self._source = header, layout, spelling, source
        self.slots = list(dict.fromkeys(slot for track in layout.tracks for slot in track.beside))
        self.records = RecordSpool(4 + len(self.slots), stack)
        self.rejects = RejectSpool(stack)
        self.names: dict[str, int] = {}
        """The names in the series column. Series `n * len(tracks) + t` is name n in track t."""
        self.skipped: Counter[str] = Counter()
        self._width = max(len(header.headings), *(track.column + 1 for track in layout.tracks))
        self._least = 0 if spelling.ragged else _usual_width(header, self._width)
        self._numbers: dict[Cell, int] = {}
        self._footer: list[Rejected] = []

    def add(self, block: Block) -> None:
        rows, misshapen = self._squared(block.rows)
        days = self._spelling.dates.days(list(map(itemgetter(self._header.date), rows)))
        owners = self._owners(rows)
        tracks = self._layout.tracks
        value = self._figures(rows, [track.column for track in tracks])
        beside = [self._figures(rows, [track.beside.get(slot) for track in tracks]) for slot in self.slots]

        sound = (days != NO_DAY) & (owners >= 0) & ~misshapen
        bad = value.states > State.BLANK
        given = value.states < State.BLANK
        for (role, _), figures in zip(self.slots, beside, strict=True):
            bad |= figures.states == State.BAD
            if role is Role.VAR:
                given |= figures.states < State.BLANK
        self.skipped["blank"] += int((~given & ~bad)[sound].sum())
        row, track = np.nonzero(given & ~bad & sound[:, None])
        lines = np.asarray(block.lines)
        columns = [owners[row] * len(tracks) + track, days[row], lines[row]]
        self.records.add(np.column_stack([*columns, *(each.values[row, track] for each in (value, *beside))]))

        last_dated = int(np.flatnonzero(days != NO_DAY).max(initial=-1))
        if last_dated >= 0:
            self._reject_footer()
        for index in np.flatnonzero(~sound | bad.any(axis=1)).tolist():
            if sound[index]:
                self._reject(block, index, self._bad_figures(rows[index], np.flatnonzero(bad[index])))
            else:
                self._set_aside(block, index, days[index] != NO_DAY, index > last_dated)

    def finish(self) -> None:
        self.skipped["footer"] += len(self._footer)
        self.records.group()

    def _squared(self, rows: Sequence[Row]) -> tuple[Sequence[Row], Bools]:
        """The rows padded to the header's width, and which have too few or too many cells to be trusted."""
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        misshapen = lengths < self._least
        if not self._spelling.ragged:
            for index in np.flatnonzero(lengths > self._width).tolist():
                misshapen[index] = any(map(text_of, rows[index][self._width :]))
        needed = max(self._width, self._header.date + 1)
        if lengths.min() < needed:
            rows = [row if len(row) >= needed else [*row, *[""] * (needed - len(row))] for row in rows]
        return rows, misshapen

    def _owners(self, rows: Sequence[Row]) -> Ints:
        if self._layout.series_column is None:
            return np.zeros(len(rows), np.int64)
        cells = list(map(itemgetter(self._layout.series_column), rows))
        for cell in dict.fromkeys(cells):
            if cell not in self._numbers:
                try:
                    self._numbers[cell] = self.names.setdefault(series_name(text_of(cell)), len(self.names))
                except ValueError:
                    self._numbers[cell] = -1
        return np.fromiter(map(self._numbers.__getitem__, cells), np.int64, len(cells))

    def _figures(self, rows: Sequence[Row], columns: Sequence[int | None]) -> Numbers:
        """One row for each row and one column for each track; blank where a track has no such column."""
        present = [column for column in columns if column is not None]
        picked = map(itemgetter(*present), rows)
        parsed = parse_numbers(
            list(chain.from_iterable(picked) if present[1:] else picked), self._spelling.mark
        )
        values, states = parsed.values.reshape(len(rows), -1), parsed.states.reshape(len(rows), -1)
        if self._spelling.in_percent:
            bare = (states == State.NUMBER) & [column in self._spelling.in_percent for column in present]
            values[bare] = from_percent(values[bare])
        if self._spelling.signed:
            bare = (states == State.NUMBER) & [column in self._spelling.signed for column in present]
            states[bare & (values != 0)] = State.BAD
        if len(present) == len(columns):
            return Numbers(values, states)
        shape = (len(rows), len(columns))
        every = Numbers(np.full(shape, np.nan), np.full(shape, State.BLANK, np.int8))
        places = [column is not None for column in columns]
        every.values[:, places], every.states[:, places] = values, states
        return every

    def _bad_figures(self, row: Row, tracks: Ints) -> str:
        problems = []
        for track in (self._layout.tracks[index] for index in tracks[:5].tolist()):
            for column in (track.column, *track.beside.values()):
                state = self._figures([row], [column]).states[0, 0]
                if state == State.BAD or (state == State.NAN and column == track.column):
                    label, cell = quoted(self._header.label(column)), row[column]
                    problems.append(f"{quoted(text_of(cell))} in {label} {self._fault(cell, column)}")
        return "; ".join(problems) + (
            f"; and so in {len(tracks) - 5} more columns" if len(tracks) > 5 else ""
        )

    def _fault(self, cell: Cell, column: int) -> str:
        if not is_number(cell) or not isinstance(cell, str) and not np.isfinite(cell):
            return "is not a finite number"
        if column in self._spelling.signed and "%" not in text_of(cell):
            return "lacks the percent sign of the other rows; give --percent or --no-percent"
        return f"does not fit the file's decimal mark, {self._spelling.mark!r}"

    def _set_aside(self, block: Block, index: int, dated: bool, at_end: bool) -> None:
        row = block.rows[index]
        date = text_of(cell_at(row, self._header.date))
        first = next((text for text in map(text_of, row) if text), "")
        if all(map(is_blank, row)):
            self.skipped["empty"] += 1
        elif dated:
            self._reject(block, index, self._bad_row(row))
        elif (first.startswith("#") and is_blank(date) | (date == first and first[1:2] in " #")) or (
            self._repeats_header(row)
        ):
            self.skipped["comment"] += 1
        else:
            reason = f"the date {quoted(date)} cannot be read" if date else "the row has no date"
            has_value = any(is_number(cell_at(row, track.column)) for track in self._layout.tracks)
            is_total = fold(first).partition(" ")[0] in TOTALS and not date[:1].isdigit()
            if is_total and has_value:
                self.skipped["footer"] += 1
            elif at_end and not has_value and not _starts_like_data(date, first, self.names):
                self._footer.append(self._rejected(block, index, reason))
                if len(self._footer) > _LONGEST_FOOTER:
                    self._reject_footer()
            else:
                self._reject(block, index, reason)

    def _repeats_header(self, row: Row) -> bool:
        def words(cells: Row) -> list[str]:
            return [text_of(cell).lstrip("\ufeff").strip('"') for cell in cells[: filled_width(cells)]]

        return any(words(row) == words(written) for written in self._header.rows)

    def _bad_row(self, row: Row) -> str:
        if len(row) < self._least:
            return f"the row has only {len(row)} of {self._width} cells"
        if filled_width(row) > self._width and not self._spelling.ragged:
            return f"the row has {filled_width(row)} cells where the header has {self._width}"
        try:
            series_name(text_of(cell_at(row, self._layout.series_column or 0)))
        except ValueError as error:
            return str(error)
        raise AssertionError("a dated row is set aside only for its shape or its name")

    def _rejected(self, block: Block, index: int, reason: str) -> Rejected:
        return Rejected(self._source, block.lines[index], storable(block.raw(index)), storable(reason))

    def _reject(self, block: Block, index: int, reason: str) -> None:
        self.rejects.add(self._rejected(block, index, reason))

    def _reject_footer(self) -> None:
        """Data follow, so these lines were no footer."""
        for rejected in self._footer:
            self.rejects.add(rejected)
        self._footer.clear()


def _usual_width(header: Header, width: int) -> int:
    """The cells that most rows fill. With fewer a cell was lost, and the rest may have shifted."""
    widths = sorted(map(filled_width, header.sample))
    return min(width, widths[len(widths) // 2])


def _starts_like_data(date: str, first: str, names: dict[str, int]) -> bool:
    """A last row that was cut off is no footer."""
    return (date[:1].isdigit() and sum(map(str.isalpha, date)) <= 3) or (
        first != date and bool(date) and first in names
    )
