"""Sorts a table's rows into records, rejects, and rows that hold nothing."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import chain
from operator import itemgetter

import numpy as np

from agents.feeds.files.header import Header
from agents.feeds.files.layout import Layout
from agents.feeds.files.spelling import Spelling
from agents.feeds.files.spool import RecordSpool, RejectSpool
from agents.feeds.files.stray_rows import Stray, classify
from agents.feeds.files.titles import instrument_in, title_text
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Block, Cell, Row, cell_at, filled_width, text_of
from agents.feeds.notation.date_column import NO_DAY
from agents.feeds.notation.names import Names
from agents.feeds.notation.numbers import Numbers, State, from_percent, is_number, parse_numbers
from schemas.arrays import Bools, Ints
from schemas.batches import Rejected
from schemas.errors import InputError
from schemas.events import quoted, series_name, storable

_LONGEST_FOOTER = 200
_ABSENT_PERCENT = -99.99
"""How the Fama-French files mark a missing return."""


class RowReader:
    def __init__(
        self, header: Header, layout: Layout, spelling: Spelling, source: str, stack: ExitStack
    ) -> None:
        self._header, self._layout, self._spelling, self._source = header, layout, spelling, source
        self.slots = list(dict.fromkeys(slot for track in layout.tracks for slot in track.beside))
        self.records = RecordSpool(4 + len(self.slots), stack)
        self.rejects = RejectSpool(stack)
        self._names = Names()
        self.names = self._names.known
        """The names in the series column. Series `n * len(tracks) + t` is name n in track t."""
        self.skipped: Counter[str] = Counter()
        self.first_day, self.last_day = -NO_DAY, NO_DAY
        self.text_lines: list[int] = []
        """The first lines of text among the rows, which may be the titles of further tables."""
        self._width = len(header.headings)
        self._least = 0 if spelling.ragged else _usual_width(header, self._width)
        self._footer: list[Rejected] = []
        self._other_header: int | None = None

    def add(self, block: Block) -> None:
        rows, misshapen = self._squared(block.rows)
        days = self._spelling.dates.days(list(map(itemgetter(self._header.date), rows)))
        owners = self._owners(rows, days != NO_DAY)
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
        self.skipped["blank value"] += int((~given & ~bad)[sound].sum())
        row, track = np.nonzero(given & ~bad & sound[:, None])
        self.first_day = int(days[row].min(initial=self.first_day))
        self.last_day = int(days[row].max(initial=self.last_day))
        lines = np.asarray(block.lines)
        columns = [owners[row] * len(tracks) + track, days[row], lines[row]]
        self.records.add(np.column_stack([*columns, *(each.values[row, track] for each in (value, *beside))]))

        last_dated = int(np.flatnonzero(days != NO_DAY).max(initial=-1))
        if last_dated >= 0:
            self._reject_footer()
        for index in np.flatnonzero(~sound | bad.any(axis=1)).tolist():
            if sound[index]:
                self._reject(block, index, self._bad_figures(rows[index], np.flatnonzero(bad[index])))
            elif days[index] != NO_DAY:
                self._reject(block, index, self._bad_row(block.rows[index]))
            else:
                self._set_aside(block, index, at_end=index > last_dated)

    def finish(self) -> None:
        self.skipped[Stray.TOTAL.value] += len(self._footer)
        self.records.group()

    def _squared(self, rows: Sequence[Row]) -> tuple[Sequence[Row], Bools]:
        """The rows padded to the header's width, and which have too few or too many cells to be trusted."""
        lengths = np.fromiter(map(len, rows), np.int64, len(rows))
        misshapen = lengths < self._least
        if not self._spelling.ragged:
            for index in np.flatnonzero(lengths > self._width).tolist():
                misshapen[index] = any(map(text_of, rows[index][self._width :]))
        if lengths.min() < self._width:
            rows = [
                row if len(row) >= self._width else [*row, *[""] * (self._width - len(row))] for row in rows
            ]
        return rows, misshapen

    def _owners(self, rows: Sequence[Row], dated: Bools) -> Ints:
        """The number of each row's name; negative for an invalid one."""
        if not self._layout.series_columns:
            return np.zeros(len(rows), np.int64)
        columns = self._layout.series_columns
        cells = list(map(self._name if columns[1:] else itemgetter(*columns), rows))
        if not dated.all():  # a footer's words are no name
            cells = [cell if keep else "" for cell, keep in zip(cells, dated.tolist(), strict=True)]
        return self._names.numbers(cells)

    def _name(self, row: Row) -> str:
        return " ".join(text_of(cell_at(row, column)) for column in self._layout.series_columns)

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
            absent = bare & (values == _ABSENT_PERCENT)
            values[absent], states[absent] = np.nan, State.BLANK
            values[bare] = from_percent(values[bare])
        if in_basis_points := self._spelling.in_basis_points:
            bare = (states == State.NUMBER) & [column in in_basis_points for column in present]
            values[bare] = from_percent(from_percent(values[bare]))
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
        if not is_number(text_of(cell)):
            return "is not a finite number"
        if column in self._spelling.signed and "%" not in text_of(cell):
            return "lacks the percent sign of the other rows; give --percent or --no-percent"
        return f"does not fit the file's decimal mark, {self._spelling.mark!r}"

    def _set_aside(self, block: Block, index: int, at_end: bool) -> None:
        """Skip or reject a row that has no date."""
        row = block.rows[index]
        set_apart = bool(self._footer) or (index > 0 and not filled_width(block.rows[index - 1]))
        stray = classify(row, self._header, self._layout, self.names, set_apart)
        if stray not in (Stray.TEXT, Stray.OTHER_HEADER, Stray.BROKEN):
            self.skipped[stray.value] += 1
            return
        if len(self.text_lines) < _LONGEST_FOOTER and not any(map(is_number, row)):
            self.text_lines.append(block.lines[index])
        if self._titles_another_table(block, index):
            stray = Stray.OTHER_HEADER
        date = text_of(cell_at(row, self._header.date))
        reason = f"the date {quoted(date)} cannot be read" if date else "the row has no date"
        if stray is Stray.BROKEN:
            self._reject(block, index, reason)
            return
        if stray is Stray.OTHER_HEADER:
            self._other_header = block.lines[index]
        self._footer.append(self._rejected(block, index, reason))
        if not at_end or len(self._footer) > _LONGEST_FOOTER:
            self._reject_footer()

    def _titles_another_table(self, block: Block, index: int) -> bool:
        """Whether a line names another instrument than the title did, and no column tells the two apart."""
        row, header = block.rows[index], self._header
        if self._layout.series_columns or not header.title:
            return False
        if named := instrument_in([row]):
            return named != instrument_in(header.title)
        text = title_text([row])
        is_headed = bool(header.rows) and block.rows[index + 1 : index + 2] == header.rows[:1]
        return is_headed and not any(map(str.isdigit, text)) and text not in title_text(header.title)

    def _bad_row(self, row: Row) -> str:
        if len(row) < self._least:
            return f"the row has only {len(row)} of {self._width} cells"
        if filled_width(row) > self._width and not self._spelling.ragged:
            return f"the row has {filled_width(row)} cells where the header has {self._width}"
        try:
            series_name(self._name(row))
        except ValueError as error:
            return str(error)
        raise AssertionError("a dated row is set aside only for its shape or its name")

    def _rejected(self, block: Block, index: int, reason: str) -> Rejected:
        return Rejected(self._source, block.lines[index], storable(block.raw(index)), storable(reason))

    def _reject(self, block: Block, index: int, reason: str) -> None:
        self.rejects.add(self._rejected(block, index, reason))

    def _reject_footer(self) -> None:
        """Data follow, so these lines were no footer."""
        if self._other_header is not None:
            raise InputError(f"another table begins on line {self._other_header}; keep one table in a file")
        for rejected in self._footer:
            self.rejects.add(rejected)
        self._footer.clear()


def _usual_width(header: Header, width: int) -> int:
    """The cells that most rows fill. With fewer a cell was lost, and the rest may have shifted."""
    widths = sorted(map(filled_width, header.sample))
    return min(width, widths[len(widths) // 2])
