"""Recognises a table of holdings by its header."""

import re
from dataclasses import dataclass

from agents.feeds.files.headings import parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Row, text_of
from agents.feeds.notation.words import fold
from schemas.holdings import HoldingKind

_PORTFOLIO = ("portfolio", "portfolio name", "fund", "fund name", "book")
_MEMBER = ("member", "ticker", "symbol", "instrument", "asset", "security", "isin", "series")
_AMOUNTS: dict[HoldingKind, tuple[str, ...]] = {
    "position": ("position", "positions", "market value"),
    "quantity": ("quantity", "quantities", "qty", "shares", "units"),
    "weight": ("weight", "weights"),
}
"""In each list, and among the kinds, the first that a table has is taken."""
_LOT = frozenset(("lot", "lot id", "account", "strategy", "sleeve", "broker", "custodian"))
_SIDE = ("side", "long short", "direction")
_OF_A_SERIES = (Role.PNL, Role.RETURN, Role.LOG_RETURN, Role.VAR)
_UNIT = re.compile(r"[(\[].*?[)\]]|%")
_WIDEST = 200


@dataclass(frozen=True, slots=True)
class HoldingsHeader:
    """The columns, counted from 0."""

    row: int
    labels: list[str]
    portfolio: int | None
    date: int | None
    member: int
    amount: int
    kind: HoldingKind
    lots: list[int]
    """Those that tell two lines of one member apart."""
    side: int | None


def holdings_header(rows: list[Row], options: ReadOptions) -> HoldingsHeader | None:
    """None for a table of series, which may have a column of quantities or weights too."""
    if options.columns or options.kind or options.roles or options.series_column:
        return None
    headers = (_read(at, row, options) for at, row in enumerate(rows[:40]) if 2 <= len(row) <= _WIDEST)
    return next(filter(None, headers), None)


def _read(at: int, row: Row, options: ReadOptions) -> HoldingsHeader | None:
    labels = [text_of(cell) for cell in row]
    words = [" ".join(re.findall(r"[^\W_]+", fold(_UNIT.sub("", label)))) for label in labels]

    def find(names: tuple[str, ...]) -> int | None:
        return next((words.index(name) for name in names if name in words), None)

    member, portfolio = find(_MEMBER), find(_PORTFOLIO)
    amounts = [(kind, column) for kind, names in _AMOUNTS.items() if (column := find(names)) is not None]
    if member is None or not amounts:
        return None
    roles = [parse_heading(label).role for label in labels]
    if words[member] != "member" and (portfolio is None or not set(roles).isdisjoint(_OF_A_SERIES)):
        return None
    date = find(("date",))
    if date is None and Role.DATE in roles:
        date = roles.index(Role.DATE)
    if asked := options.date_column:
        named = [
            column
            for column, label in enumerate(labels)
            if asked.casefold() in (label.casefold(), str(column + 1))
        ]
        date = named[0] if named else date
    lots = [column for column, word in enumerate(words) if word in _LOT or word in _SIDE]
    return HoldingsHeader(
        at, labels, portfolio, date, member, amounts[0][1], amounts[0][0], lots, find(_SIDE)
    )
