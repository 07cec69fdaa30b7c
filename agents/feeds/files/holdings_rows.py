"""The rows of a table of holdings, as columns of numbers."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from agents.feeds.files.holdings_amounts import words_of
from agents.feeds.files.holdings_header import HoldingsHeader
from agents.feeds.files.holdings_sides import SIGNS, find_side, side_word
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.units import take_unit
from agents.feeds.notation.cells import Block, Cell, Row, Table, cell_at, filled_width, text_of
from agents.feeds.notation.date_column import NO_DAY, DateColumn
from agents.feeds.notation.names import UNKNOWN, Names
from agents.feeds.notation.numbers import MarkVotes, State, from_percent, is_blank, is_number, parse_numbers
from agents.feeds.notation.words import fold
from schemas.arrays import Floats, Ints
from schemas.errors import InputError
from schemas.events import quoted
from schemas.holdings import LARGEST_AMOUNT

_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_WHOLE = "account|portfolio|fund|holdings|positions|investments|securities|equities|net assets|market value"
TOTAL = re.compile(rf"(?:(?:grand|{_WHOLE}) |sub)?totals?(?: (?:{_WHOLE}))?:?", re.IGNORECASE)
_TOTALS = frozenset(("total", "totals", "grand total", "subtotal"))
_SHORT_SECTION = re.compile(r"shorts?(?: (?:positions?|holdings|book|sales|equities))?|.*\bsold short")
_SENTENCE = re.compile(r"[^;|\t]+ [^;|\t]+")
_CODE = re.compile("[A-Za-z]{3}")
_MULTIPLIER = re.compile(r"(?:contract |price )?(?:multiplier|mult)|contract size|point value")


@dataclass(frozen=True, slots=True)
class Fault:
    line: int
    text: str
    reason: str


class HoldingRows:
    """Every row that is meant as a holding, in the file's order."""

    def __init__(
        self, table: Table, header: HoldingsHeader, options: ReadOptions, hints: Sequence[int]
    ) -> None:
        self._table, self._header = table, header
        self.side = find_side(table, header)
        self.scale = header.amount.scale
        """What the number 1 stands for."""
        if header.amount.kind == "weight" and options.percent is not None and self.scale in (1, 0.01):
            self.scale = 0.01 if options.percent else 1.0
        unit = take_unit(header.labels[header.amount.column])[1]
        self._stated_currency = unit.currency if header.amount.kind == "position" else None
        self._currencies: dict[int, set[str]] = defaultdict(set)
        self.dates = DateColumn(options.date_format, counted=True)
        first = next(self._blocks(), Block([], []))
        if not any(_ISO.match(text_of(cell)) for cell in set(_cells(first.rows, header.date))):
            self.dates.settle((_cells(block.rows, header.date) for block in self._blocks()), hints)
        self.mark = options.decimal or self._find_mark()
        self.portfolios, self.members = Names(), Names()
        self._lots: dict[tuple[Cell, ...], int] = {}
        self.faults: list[Fault] = []
        self._short_section: str | None = None
        parts = [self._read(block) for block in self._blocks()]
        for bad in table.bad_lines:
            self.faults.append(Fault(bad.line, bad.text, bad.reason))
            parts.append((np.array([[bad.line, UNKNOWN, NO_DAY, UNKNOWN, 0]]), np.array([np.nan])))
        self.faults.sort(key=lambda fault: fault.line)
        keys = np.concatenate([np.empty((0, 5), np.int64), *(keys for keys, _ in parts)])
        order = np.argsort(keys[:, 0], kind="stable")
        self.line, self.portfolio, self.day, self.member, self.lot = keys[order].T
        self.amount = np.concatenate([np.empty(0), *(amounts for _, amounts in parts)])[order]
        if self._short_section and self.side is None and not (self.amount < 0).any():
            raise InputError(
                f"it has a section {quoted(self._short_section)}, but no amount is negative; "
                "give shorts a minus sign, or add a column `side`"
            )

    def currency(self, portfolio: int) -> str | None:
        """The code of the one that its positions are in, if the table gives it."""
        found, header = sorted(self._currencies[portfolio]), self._header
        if header.currency is not None and len(found) > 1:
            label = header.labels[header.amount.column]
            raise InputError(
                f"the column {quoted(header.labels[header.currency])} has {quoted(found[0])} and "
                f"{quoted(found[1])}, so {quoted(label)} may be in each member's own currency; if it is in "
                f"the base currency, call it {quoted(label + ' (base)')}, or else give only quantities"
            )
        return next(filter(_CODE.fullmatch, found), self._stated_currency)

    def _blocks(self) -> Iterator[Block]:
        return self._table.below(self._header.row + 1)

    def _find_mark(self) -> str:
        votes = MarkVotes()
        for block in self._blocks():
            votes.add(_cells(block.rows, self._header.amount.column))
            if votes.settled or (self._table.delimiter in (",", None) and not votes.doubtful):
                break
        return votes.winner() or votes.by_custom(self._table.delimiter)

    def _read(self, block: Block) -> tuple[Ints, Floats]:
        header, rows = self._header, block.rows
        keys = np.zeros((len(rows), 5), np.int64)
        keys[:, 0], keys[:, 2] = block.lines, self.dates.days(_cells(rows, header.date))
        members = _cells(rows, header.member)
        keys[:, 3] = self.members.numbers(members)
        if header.portfolio is not None:
            keys[:, 1] = self.portfolios.numbers(_cells(rows, header.portfolio))
        if columns := header.lots + ([] if self.side is None else [self.side]):
            lots = zip(*(_cells(rows, column) for column in columns), strict=True)
            keys[:, 4] = [self._lots.setdefault(lot, len(self._lots)) for lot in lots]
        amounts = self._amounts(rows)
        suspect = (
            (keys[:, 1] == UNKNOWN) | (keys[:, 2] == NO_DAY) | (keys[:, 3] == UNKNOWN) | np.isnan(amounts)
        )
        suspect |= np.fromiter(map(len, rows), np.int64, len(rows)) > filled_width(header.labels)
        kept = np.ones(len(rows), bool)
        for at in np.flatnonzero(suspect).tolist():
            if self._is_no_holding(rows[at], keys[at]):
                kept[at] = False
                if _SHORT_SECTION.fullmatch(fold(title := " ".join(map(text_of, rows[at])).strip())):
                    self._short_section = title
            elif reason := self._reason(rows[at], keys[at], amounts[at]):
                self.faults.append(Fault(block.lines[at], block.raw(at), reason))
        if header.currency is not None:
            held = compress(zip(keys[:, 1].tolist(), _cells(rows, header.currency), strict=True), kept)
            for portfolio, cell in set(held):
                if not is_blank(text := text_of(cell)):  # GBp is not GBP
                    self._currencies[portfolio].add(text.upper() if text.islower() else text)
        return keys[kept], amounts[kept]

    def _amounts(self, rows: Sequence[Row]) -> Floats:
        """NaN where one cannot be used."""
        header = self._header
        numbers = parse_numbers(_cells(rows, header.amount.column), self.mark)
        is_percent = numbers.states == State.PERCENT
        scaled = from_percent(numbers.values) if self.scale == 0.01 else numbers.values * self.scale
        amounts = np.where(is_percent, numbers.values, scaled)
        self._check_derivatives(rows, amounts)
        if self.side is not None:
            signs = np.array([SIGNS.get(side_word(cell), np.nan) for cell in _cells(rows, self.side)])
            amounts = np.where(signs == 0, amounts, signs * np.abs(amounts))
        return np.where(
            (np.abs(amounts) < LARGEST_AMOUNT) & (~is_percent | (header.amount.kind == "weight")),
            amounts,
            np.nan,
        )

    def _check_derivatives(self, rows: Sequence[Row], amounts: Floats) -> None:
        """Neither a future's market value nor the count of its contracts is what is at risk."""
        header = self._header
        label = quoted(header.labels[header.amount.column])
        if exposure := header.exposure:
            sizes = np.abs(parse_numbers(_cells(rows, exposure.column), self.mark).values) * exposure.scale
            if len(far := np.flatnonzero(sizes > 2 * np.abs(amounts))):
                raise InputError(
                    f"{quoted(header.labels[exposure.column])} is far above {label} for "
                    f"{quoted(text_of(cell_at(rows[far[0]], header.member)))}, as for a derivative; "
                    "keep only the column that gives the money at risk in every row"
                )
        for column in header.others if header.amount.kind == "quantity" else ():
            if _MULTIPLIER.fullmatch(words_of(header.labels[column])):
                factors = parse_numbers(_cells(rows, column), self.mark).values
                if ((factors > 0) & (factors != 1)).any():
                    raise InputError(
                        f"{quoted(header.labels[column])} is not applied to {label}; multiply the "
                        "quantities by it and remove it, or give each holding's `exposure` in money"
                    )

    def _is_no_holding(self, row: Row, keys: Ints) -> bool:
        """A blank line, the header again, a total or a footnote."""
        texts = [text_of(cell) for cell in row]
        if not any(texts) or texts == self._header.labels:
            return True
        if (keys[2] == NO_DAY or keys[3] == UNKNOWN) and not _TOTALS.isdisjoint(
            text.lower() for text in texts
        ):
            return True
        is_sentence = not any(texts[1:]) and _SENTENCE.fullmatch(texts[0]) is not None
        return is_sentence and not is_number(texts[0].split()[-1])

    def _reason(self, row: Row, keys: Ints, amount: float) -> str | None:
        header = self._header

        def shown(column: int | None) -> str:
            return quoted(text_of(cell_at(row, column or 0)))

        if filled_width(row) > filled_width(header.labels):
            return "it has more cells than the header, as when a number holds a comma and no quotes"
        if keys[2] == NO_DAY:
            return f"the date {shown(header.date)} cannot be read"
        if keys[1] == UNKNOWN:
            return f"{shown(header.portfolio)} is not the name of a portfolio"
        if keys[3] == UNKNOWN:
            return f"{shown(header.member)} is not the name of a member"
        if self.side is not None and side_word(cell_at(row, self.side)) not in SIGNS:
            return f"the side {shown(self.side)} is neither long nor short"
        if np.isnan(amount):
            kind, column = header.amount.kind, header.amount.column
            return f"the {kind} of {shown(header.member)} is {shown(column)}, not a usable number"
        return None


def _cells(rows: Sequence[Row], column: int | None) -> list[Cell]:
    at = column or 0
    try:
        return [row[at] for row in rows]
    except IndexError:
        return [cell_at(row, at) for row in rows]
