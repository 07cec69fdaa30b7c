"""A table of any format, as blocks of rows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from schemas.errors import InputError
from schemas.limits import MAX_COLUMNS

Cell = str | float
"""A float where the format stores numbers as such, so that no decimal mark applies."""
Row = Sequence[Cell]

BLOCK_CELLS = 50_000


@dataclass(frozen=True, slots=True)
class Block:
    rows: Sequence[Row]
    lines: Sequence[int]
    """Each row's line in the file, from 1."""
    texts: Sequence[str] | None = None
    """Each row as it was written, where the format is text."""

    def raw(self, row: int) -> str:
        return self.texts[row] if self.texts else ",".join(map(text_of, self.rows[row]))


@dataclass(frozen=True, slots=True)
class BadLine:
    line: int
    text: str
    reason: str


@dataclass(frozen=True, slots=True)
class Table:
    blocks: Callable[[], Iterator[Block]]
    """Starts from the top each time it is called."""
    delimiter: str | None = None
    remarks: list[str] = field(default_factory=list)
    """How the file was opened, for the summary."""
    first_column: int = 1
    """The number by which the user knows the first column; 0 where it is a date that the file lacks."""
    bad_lines: Sequence[BadLine] = ()
    """Lines that could not be made rows."""

    def below(self, skip: int) -> Iterator[Block]:
        """The blocks without the first `skip` rows."""
        for block in self.blocks():
            if skip < len(block.rows):
                texts = block.texts and block.texts[skip:]
                yield Block(block.rows[skip:], block.lines[skip:], texts) if skip else block
            skip = max(0, skip - len(block.rows))


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else repr(cell).removesuffix(".0")


def cell_at(row: Row, column: int) -> Cell:
    return row[column] if column < len(row) else ""


def filled_width(row: Row) -> int:
    """The number of cells up to the last one that holds something."""
    width = len(row)
    while width and not text_of(row[width - 1]):
        width -= 1
    return width


def check_width(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"a row has {columns:,} columns, and the limit is {MAX_COLUMNS:,}; "
            "split the file, or write one row for each series and date"
        )
