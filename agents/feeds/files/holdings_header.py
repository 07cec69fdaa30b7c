"""Recognises a table of holdings by its header."""

import re
from dataclasses import dataclass

from agents.feeds.files.headings import parse_heading
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.units import names_currency
from agents.feeds.files.vocabulary import Role
from agents.feeds.notation.cells import Row, text_of
from agents.feeds.notation.words import fold
from schemas.holdings import HoldingKind

_PORTFOLIO = ("portfolio", "portfolio name", "fund", "fund name", "book")
_MEMBER = ("member", "ticker", "symbol", "instrument", "asset", "security", "isin", "series")
_AMOUNTS: dict[HoldingKind, tuple[str, ...]] = {
    "position": ("market value base", "base market value", "market value", "position", "positions"),
    "quantity": ("quantity", "quantities", "qty", "shares", "units"),
    "weight": ("weight", "weights"),
}
"""In each list, and among the kinds, the first that a table has is taken. A position may also be units."""
_MARKET_KINDS = (None, "prices", "returns", "log-returns")
"""One of these may be given for the members' files, in a folder that has the holdings as well."""
_LOCAL = re.compile(r"\blocal\b", re.IGNORECASE)
_BASE = re.compile(r"(?<![a-z])base(?![a-z])", re.IGNORECASE)
_CURRENCY = re.compile(
    r"(?:(?:local|trade|trading|price|quote|security|instrument|asset|issue|position) ?)?"
    r"(?:currency|ccy|curr|cur|crncy)(?: ?code)?"
)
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
    currency: int | None
    """Each member's currency, beside positions whose header does not say in which they are."""
    doubt: str | None
    """Why the amounts may not be what `kind` says."""


def holdings_header(rows: list[Row], options: ReadOptions) -> HoldingsHeader | None:
    """None for a table of series, which may have a column of quantities or weights too."""
    if options.columns or options.kind not in _MARKET_KINDS or options.roles or options.series_column:
        return None
    headers = (_read(at, row, options) for at, row in enumerate(rows[:40]) if 2 <= len(row) <= _WIDEST)
    return next(filter(None, headers), None)


def _read(at: int, row: Row, options: ReadOptions) -> HoldingsHeader | None:
    labels = [text_of(cell) for cell in row]
    words = [" ".join(re.findall(r"[^\W_]+", fold(_UNIT.sub("", label)))) for label in labels]

    def find(names: tuple[str, ...]) -> int | None:
        return next((words.index(name) for name in names if name in words), None)

    member, portfolio = find(_MEMBER), find(_PORTFOLIO)
    amounts = [
        (kind, column)
        for kind, names in _AMOUNTS.items()
        for name in names
        for column, word in enumerate(words)
        if word == name
    ]
    amounts.sort(key=lambda each: (bool(_LOCAL.search(labels[each[1]])), not _BASE.search(labels[each[1]])))
    if member is None or not amounts:
        return None
    roles = [parse_heading(label).role for label in labels]
    kinds, (kind, amount) = {kind for kind, _ in amounts}, amounts[0]
    others = {role for column, role in enumerate(roles) if column not in {at for _, at in amounts}}
    has_prices, has_values = Role.PRICE in others, not others.isdisjoint(_OF_A_SERIES)
    is_book = portfolio is not None or (len(kinds) > 1 and not has_prices)
    if options.kind and (has_prices or has_values):
        return None
    if words[member] != "member" and (has_values or not is_book):
        return None
    doubt = None
    if _LOCAL.search(labels[amount]):
        doubt = "is in each member's own currency; give the amounts in the base currency, or quantities"
    elif words[amount].startswith("position") and has_prices and "quantity" not in kinds:
        doubt = "stands beside prices, so it may be units or money; call it `quantity` or `market value`"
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
    currencies = (column for column, word in enumerate(words) if _CURRENCY.fullmatch(word))
    is_open = kind == "position" and not (_BASE.search(labels[amount]) or names_currency(labels[amount]))
    currency, side = next(currencies, None) if is_open else None, find(_SIDE)
    return HoldingsHeader(at, labels, portfolio, date, member, amount, kind, lots, side, currency, doubt)
