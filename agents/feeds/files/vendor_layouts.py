"""Two vendors' conventions that no header explains: exchanges' klines, and CRSP's codes."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from agents.feeds.notation.cells import Block, Cell, Row, Table, filled_width, text_of
from agents.feeds.notation.dates import counted_day
from agents.feeds.notation.words import fold

_NO_RETURN = re.compile(r"[A-E]|-(?:44|55|66|77|88|99)(?:\.0*)?")


def as_plain_table(table: Table, rows: list[Row]) -> Table:
    """`rows` are the table's first ones."""
    filled = [row for row in rows if filled_width(row)]
    if filled and all(map(_is_kline, filled)):
        header = Block([["time", "open", "high", "low", "close", *[""] * (len(filled[0]) - 5)]], [0])
        return replace(table, blocks=lambda: chain([header], table.blocks()))
    words = [fold(text_of(cell)) for cell in filled[0]] if filled else []
    return _crsp(table, words) if "permno" in words else table


def _is_kline(row: Row) -> bool:
    """Unix time, open, high, low and close; or low, high and open, in Coinbase's order."""
    try:
        first, high, third, close = (float(cell) for cell in row[1:5])
    except ValueError:
        return False
    time = text_of(row[0])
    ordered = 0 < min(first, third) <= close <= high and max(first, third) <= high
    return ordered and len(time) >= 10 and counted_day(time) is not None


def _crsp(table: Table, words: list[str]) -> Table:
    """A letter or -66 stands for no return, and a minus sign marks a price as the mean of bid and ask."""

    def plain(word: str, cell: Cell) -> Cell:
        if word in ("ret", "retx") and _NO_RETURN.fullmatch(text_of(cell)):
            return ""
        if word == "prc":
            return cell.strip().removeprefix("-") if isinstance(cell, str) else abs(cell)
        return cell

    def blocks() -> Iterator[Block]:
        for block in table.blocks():
            yield replace(block, rows=[[*map(plain, words, row), *row[len(words) :]] for row in block.rows])

    return replace(table, blocks=blocks)
