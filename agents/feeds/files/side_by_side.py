"""Tables that stand side by side, each with dates of its own, as Bloomberg's BDH writes them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

from agents.feeds.files.header import names_date
from agents.feeds.files.headings import parse_heading
from agents.feeds.files.titles import instrument_in
from agents.feeds.files.vocabulary import FORECASTS, Role
from agents.feeds.notation.cells import Block, Row, Table, cell_at, text_of
from agents.feeds.notation.dates import Readings, readings
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import fold


@dataclass(frozen=True, slots=True)
class Part:
    table: Table
    title: str
    """The instrument that is named above it, if any."""


def split_tables(table: Table, rows: list[Row]) -> list[Part]:
    """Nothing for an ordinary table. `rows` are its first ones. The parts share one copy of the cells."""
    at, starts = _starts(rows)
    if len(starts) < 2:
        return []
    every = cache(lambda: list(table.blocks()))

    def blocks(columns: slice) -> Iterator[Block]:
        for number, block in enumerate(every()):
            cut = [row[columns] or [""] for row in block.rows]
            yield Block([[""]] * min(at, len(cut)) + cut[at:] if number == 0 else cut, block.lines)

    spans = [slice(start, end) for start, end in pairwise([*starts, None])]
    return [
        Part(
            replace(table, blocks=partial(blocks, span), first_column=table.first_column + span.start),
            _title([row[span] for row in rows[:at]]),
        )
        for span in spans
    ]


def _starts(rows: list[Row]) -> tuple[int, list[int]]:
    """The first row below the titles, and the columns of dates if each has values to its right."""
    for at, row in enumerate(rows):
        dates = [i for i, cell in enumerate(row[:-1]) if _is_date(text_of(cell)) and is_number(row[i + 1])]
        if not dates:
            continue
        for above in reversed(range(at)):
            if named := [i for i in range(len(rows[above])) if names_date(rows[above], i)]:
                is_split = dates[0] in named and _are_tables(rows[above], named, rows[at:])
                return above, named if is_split else []
        titles = rows[at - 1] if at else []
        is_titled = sum(bool(text_of(cell)) for cell in titles) == len(dates)
        return at, dates if is_titled and all(text_of(cell_at(titles, i)) for i in dates) else []
    return 0, []


def _are_tables(header: Row, dates: list[int], rows: list[Row]) -> bool:
    """Whether the same header of dates begins each of several tables. A VaR under the same dates is none."""
    spans = list(pairwise([*dates, len(header)]))
    if len({fold(text_of(header[i])) for i in dates}) > 1 or any(map(text_of, header[: dates[0]])):
        return False
    roles = [{parse_heading(text_of(cell)).role for cell in header[a + 1 : b]} for a, b in spans]
    lines_up = all(len({cell_at(row, i) for i in dates}) == 1 for row in rows)
    return all(roles) and not (lines_up and any(each <= {*FORECASTS, Role.ASIDE} for each in roles))


def _is_date(text: str) -> bool:
    return readings(text) != Readings() or (len(text) == 5 and text.isdigit())


def _title(rows: list[Row]) -> str:
    """The text beside a label such as Security, or else the nearest that stands alone and is no field."""
    lines = [texts for row in reversed(rows) if (texts := [text for text in map(text_of, row) if text])]
    alone = [parse_heading(texts[0]) for texts in lines if len(set(texts)) == 1]
    names = [each.text for each in alone if each.role >= Role.SERIES or each.owner or each.like_ticker]
    return instrument_in(rows) or next(iter(names), "")
