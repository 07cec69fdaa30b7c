"""Finds a table's header among its first rows, past any title or preamble."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

from agents.feeds.files.headings import Heading, parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.preview import take_preview
from agents.feeds.files.units import take_unit
from agents.feeds.files.vocabulary import UNITS, Role
from agents.feeds.notation.cells import Cell, Row, Table, cell_at, filled_width, text_of
from agents.feeds.notation.date_column import DateColumn
from agents.feeds.notation.numbers import is_number, shows_content
from agents.feeds.notation.words import fold
from schemas.errors import InputError
from schemas.events import quoted


@dataclass(frozen=True)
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
    title: list[Row]
    """The rows above the header."""
    first_column: int

    def cells(self, column: int, count: int = 10) -> list[Cell]:
        """The first cells that show what a column holds. A late start or a model's warm-up shows nothing."""
        cells = (cell_at(row, column) for row in self.sample)
        return list(islice((cell for cell in cells if shows_content(cell)), count))

    def label(self, column: int) -> str:
        return self.headings[column].text or f"column {column + self.first_column}"

    def has(self, text: str) -> bool:
        return text in self._texts

    @cached_property
    def _texts(self) -> frozenset[str]:
        return frozenset(heading.text for heading in self.headings)

    @cached_property
    def currency_columns(self) -> dict[Role, int]:
        """Columns such as "VaR ccy", by the role whose currency they give."""
        return {
            heading.role: column
            for column, heading in enumerate(self.headings)
            if heading.role <= Role.RISK_THEORETICAL and heading.whose in ("ccy", "currency")
        }

    def find(self, name: str, flag: str) -> list[int]:
        """The columns that a user means: by header, by field or by ticker, or else by number."""
        headings, folded = list(enumerate(self.headings)), fold(name) or None
        found = (
            [i for i, h in headings if h.text == name]
            or [i for i, h in headings if fold(h.text) == folded]
            or [i for i, h in headings if h.owner and fold(h.text.replace(h.owner, "", 1)) == folded]
            or [i for i, h in headings if fold(h.owner) == folded]
            or [i for i, _ in headings if str(i + self.first_column) == name]
        )
        if not found:
            raise InputError(
                f"{flag} {quoted(name)} is not among the columns: {self.listing(range(len(headings)))}"
            )
        return found

    def listing(self, columns: Sequence[int]) -> str:
        more = f" and {len(columns) - 8:,} more" if len(columns) > 8 else ""
        return ", ".join(quoted(self.label(column)) for column in columns[:8]) + more


def find_header(table: Table, options: ReadOptions) -> Header:
    top = take_preview(table, options)
    rows, date = top.rows, top.date
    dates = DateColumn(options.date_format, top.counted)
    dated = [i for i, row in enumerate(rows) if dates.could_be_date(cell_at(row, date))]
    first = _first_data_row(rows, dated, date)
    sample = [rows[i] for i in dated if i >= first]
    width = Counter(map(filled_width, sample)).most_common(1)[0][0]
    above = [i for i in range(first) if i not in dated and _could_be_header(rows[i], date)]
    if not above:
        skip = next((i for i in range(first) if i in dated or _has_number(rows[i], date)), first)
        return Header(
            [Heading("")] * width,
            [],
            skip,
            date,
            [i for i in top.other_dates if i < width],
            top.counted,
            sample,
            rows[:skip],
            table.first_column,
        )
    best = max(above, key=lambda i: (_merit(rows[i], date, width), i))
    written, skip = _header_rows(rows, best, above, date)
    if not names_date(rows[best], date) and _are_facts(rows[best + 1 : first], date):
        skip = first
    if table.delimiter == " " and filled_width(written[-1]) > width:
        raise InputError("spaces part its columns and also its headers' words; save it with commas or tabs")
    headings = _headings(written, date, width)
    headings += [Heading("")] * (max([date, *top.other_dates]) + 1 - len(headings))
    # Columns without a header are the table's own if the header and the rows all have a cell for them.
    lengths = Counter(map(len, sample))
    if table.delimiter and len(written) == 1 and lengths.most_common(1)[0][0] == len(written[0]):
        filled = min(len(written[0]), max(map(filled_width, sample)))
        if sum(filled_width(row) > len(headings) for row in sample) > 1 or len(lengths) == 1:
            headings += [Heading("")] * (filled - len(headings))
    return Header(
        headings, written, skip, date, top.other_dates, top.counted, sample, rows[:best], table.first_column
    )


def names_date(row: Row, column: int) -> bool:
    heading = parse_heading(text_of(cell_at(row, column)))
    return heading.role is Role.DATE and not heading.owner


def _first_data_row(rows: list[Row], dated: list[int], date: int) -> int:
    first = next((i for i in dated if _has_number(rows[i], date)), dated[0])
    if not any(names_date(row, date) for row in rows[:first]):
        # A preamble can hold a date and a number too; a header below it gives it away.
        header = next((i for i, row in enumerate(rows[: first + 15]) if names_date(row, date)), None)
        if header is not None and sum(i < header for i in dated) <= 3:
            return next((i for i in dated if i > header), first)
    return first


def _has_number(row: Row, date: int) -> bool:
    return any(is_number(cell) for column, cell in enumerate(row) if column != date)


def _could_be_header(row: Row, date: int) -> bool:
    """Tickers can be numbers, so numbers pass in a row that names the dates or leaves their place empty."""
    if names_date(row, date):
        return True
    return filled_width(row) > 1 and (not _has_number(row, date) or not text_of(cell_at(row, date)))


def _are_facts(rows: list[Row], date: int) -> bool:
    """Central banks put labelled rows, such as unit and source, between the header and the data."""
    labels = [text_of(cell_at(row, date)) for row in rows]
    is_data = any(label[:1].isdigit() for label in labels) or any(_has_number(row, date) for row in rows)
    return sum(map(bool, labels)) >= 2 and not is_data


def _merit(row: Row, date: int, width: int) -> tuple[bool, bool, bool, int]:
    spans = filled_width(row) >= width - 1
    leaves_date_empty = spans and not text_of(cell_at(row, date))
    return names_date(row, date), spans, spans and _fields(row) > 0, leaves_date_empty * filled_width(row)


def _fields(row: Row) -> int:
    """How many cells, past the first, name a field such as Close."""
    headings = (parse_heading(text_of(cell)) for cell in row[1:])
    return sum(h.role not in (Role.UNKNOWN, Role.DATE) and not (h.owner or h.like_ticker) for h in headings)


def _header_rows(rows: list[Row], best: int, above: list[int], date: int) -> tuple[list[Row], int]:
    """One row, or two where the other holds tickers or units; and the rows to skip."""
    row = rows[best]
    if not _beside_date(row, date):
        # pandas names the index in a row of its own, below the columns' levels.
        upper = [rows[i] for i in (best - 2, best - 1) if i >= 0 and filled_width(rows[i]) > 1]
        return upper or [row], best + 1
    if best + 1 in above and (_is_units(rows[best + 1], date) or _is_pair(row, rows[best + 1], date)):
        return [row, rows[best + 1]], best + 2
    if best >= 1 and _is_pair(rows[best - 1], row, date):
        return [rows[best - 1], row], best + 1
    if best >= 2 and _fields(rows[best - 1]) and _fields(row) and _is_pair(rows[best - 2], row, date):
        return [rows[best - 2], row], best + 1  # Bloomberg writes "Last Price" between ticker and PX_LAST
    return [row], best + 1


def _beside_date(row: Row, date: int) -> list[str]:
    return [text for column, text in enumerate(map(text_of, row)) if column != date and text]


def _is_units(row: Row, date: int) -> bool:
    texts = _beside_date(row, date)
    in_units = all(word in UNITS for text in texts for word in fold(take_unit(text)[0]).split())
    return in_units and not any(map(str.isdigit, text_of(cell_at(row, date))))


def _is_pair(upper: Row, lower: Row, date: int) -> bool:
    """Fields in one row and tickers in the other, of which one or the other must repeat."""
    names = [_beside_date(row, date) for row in (upper, lower)]
    if not all(names) or _is_units(upper, date) or (_fields(upper) > 0) == (_fields(lower) > 0):
        return False
    labels = {fold(text_of(cell_at(row, date))) for row in (upper, lower)}
    return any(len(set(each)) < len(each) for each in names) or labels == {"price", "ticker"}


def _headings(written: list[Row], date: int, width: int) -> list[Heading]:
    count = max(map(filled_width, written))
    texts = [[text_of(cell_at(row, column)) for column in range(count)] for row in written]
    if len(written) == 2 and _is_units(written[1], date):
        return [_with_unit(name, unit) for name, unit in zip(*texts, strict=True)]
    if len(written) == 2:
        return _stacked(texts[0], texts[1], date)
    # R leaves out the header of its row names, which shifts the others to the left.
    shifted = names_date(written[0], date - 1) if date else texts[0][0] and not _mentions_date(texts[0][0])
    return [parse_heading(text) for text in [""] * bool(shifted and count == width - 1) + texts[0]]


def _with_unit(name: str, unit: str) -> Heading:
    heading, stated = parse_heading(name + " %" * ("%" in unit)), take_unit(f"({unit})")[1]
    return replace(heading, unit=stated) if stated.measure else heading


def _mentions_date(text: str) -> bool:
    return parse_heading(text).role is Role.DATE


def _stacked(upper: list[str], lower: list[str], date: int) -> list[Heading]:
    for column in range(1, len(upper)):
        if column - 1 != date and lower[column]:  # a merged cell spans the columns to its right
            upper[column] = upper[column] or upper[column - 1]
    fields, owners = (upper, lower) if _fields(upper) >= _fields(lower) else (lower, upper)
    headings = [
        replace(
            parse_heading(field),
            text=f"{owner} {field}".strip(),
            owner=owner,
            whose=fold(owner),
            stacked=bool(owner),
        )
        for field, owner in zip(fields, owners, strict=True)
    ]
    return [Heading("") if column == date else heading for column, heading in enumerate(headings)]
