"""Recognises a table of holdings by its header."""

import re
from dataclasses import dataclass

from agents.feeds.files.headings import Heading, parse_heading
from agents.feeds.files.holdings_amounts import AmountColumn, amount_columns, hints_at_amount, words_of
from agents.feeds.files.options import ReadOptions
from agents.feeds.files.units import names_currency
from agents.feeds.files.vocabulary import QUALIFIERS, Role
from agents.feeds.notation.cells import Row, cell_at, text_of
from agents.feeds.notation.dates import Readings, readings
from agents.feeds.notation.numbers import is_number
from agents.feeds.notation.words import phrases
from schemas.errors import InputError
from schemas.events import quoted


def _with_keys(nouns: str) -> tuple[str, ...]:
    keys = ("", " name", " id", " code", " identifier", " number", " no")
    return tuple(noun + key for noun in phrases(nouns) for key in keys)


_PORTFOLIO = _with_keys("portfolio, fund, book, sub fund, subfund, fonds, portefeuille")
_ACCOUNT = _with_keys("account, acct, client account, depot")
_CODES = phrases("ticker, symbol, isin, cusip, sedol, figi, ric, wkn")
_MEMBER = (
    *phrases("member, ticker, symbol, instrument, asset, security, isin, series"),
    *_CODES,
    *(
        f"{whose} {code}"
        for code in (*_CODES, "id", "code", "identifier", "name", "description")
        for whose in phrases("security, sec, instrument, asset, stock, holding, bloomberg, bbg, ticker, isin")
    ),
    *phrases("stock, wertpapier, titre"),
)
_VAGUE_MEMBER = phrases(
    "identifier, code, id, holding, name, description, issuer, company, product, contract"
)
"""These may also stand over the portfolio's own code or name."""
_MARKET_KINDS = (None, "prices", "returns", "log-returns")
"""One of these may be given for the members' files, in a folder that has the holdings as well."""
_CURRENCY = re.compile(
    r"(?!.*\b(?:base|fund|portfolio|account|report|reporting|rate|fx|value|mv|exposure)\b)"
    r"(?:\w+ ?)?(?:currency|ccy|crncy|\bcurr?)(?: ?(?:code|primary|local|iso))?"
)
_LOT = frozenset((*_ACCOUNT, *phrases("lot, lot id, strategy, sleeve, broker, custodian")))
SIDE_HEADERS = frozenset(phrases("side, direction, long short, short long, long or short, l s, ls"))
_DEAL = r"(?:trade|transaction|txn|order|execution|exec|fill|deal)"
_OF_TRADES = re.compile(
    rf"buy (?:or )?sell|b s|{_DEAL} (?:id|no|number|ref|type|side|quantity|qty|amount)|commissions?"
    r"|(?:traded|executed|filled) (?:quantity|qty)|(?:quantity|qty) (?:traded|executed|filled)"
)
_DAY_OF_TRADE = re.compile(rf"\b{_DEAL} ?(?:date|time)")
_OTHER_DAY = re.compile(r"\b(?:matur|expir|settle|purchase|acqui|open|issue|coupon|price|pricing|run|print)")
"""In the header of a date that is not the day of the holdings."""
_OF_A_SERIES = (Role.PNL, Role.RETURN, Role.LOG_RETURN, Role.VAR)
_WIDEST = 200


@dataclass(frozen=True, slots=True)
class HoldingsHeader:
    """The columns, counted from 0."""

    row: int
    labels: list[str]
    portfolio: int | None
    date: int | None
    member: int
    amount: AmountColumn
    exposure: AmountColumn | None
    """One that stands beside a market value."""
    lots: list[int]
    """Those that tell two lines of one member apart."""
    currency: int | None
    """Each member's currency, beside positions whose header does not say in which they are."""
    others: list[int]
    """Those that give no name, date or amount."""


def holdings_header(rows: list[Row], options: ReadOptions) -> HoldingsHeader | None:
    """None for a table of series, which may have a column of quantities or weights too.

    Raises `InputError` for trades, and for a portfolio's list of members whose amounts are in doubt.
    """
    return next(filter(None, (each.header() for each in _candidates(rows, options))), None)


def unread_holdings(rows: list[Row], options: ReadOptions) -> list[str]:
    """A note for a table that is read as series, and may have been meant as holdings."""
    return [] if options.kind else [note for each in _candidates(rows, options) for note in each.unread()][:1]


def _candidates(rows: list[Row], options: ReadOptions) -> "list[_Candidate]":
    if options.columns or options.kind not in _MARKET_KINDS or options.roles or options.series_column:
        return []
    return [_Candidate(rows, at, options) for at, row in enumerate(rows[:40]) if 2 <= len(row) <= _WIDEST]


def trades_error(sign: str, advice: str) -> InputError:
    return InputError(
        f"it looks like a list of trades, since {sign}, and trades are not holdings; send all that the "
        f"portfolio holds at the day's close. If this is that already, {advice}"
    )


class _Candidate:
    """A row that may be the header."""

    def __init__(self, rows: list[Row], at: int, options: ReadOptions) -> None:
        self._at, self._below, self._options = at, rows[at + 1 :], options
        self._labels = [text_of(cell) for cell in rows[at]]
        self._words = [words_of(label) + " %" * ("%" in label) for label in self._labels]
        self._portfolio = self._find(_PORTFOLIO)
        self._owner = self._find((*_PORTFOLIO, *_ACCOUNT))

    def header(self) -> HoldingsHeader | None:
        if (member := self._member()) is None:
            return None
        word, options = self._words[member], self._options
        is_owned = self._owner is not None and word != "series"
        amounts = [
            each
            for each in amount_columns(self._labels)
            if each.name or ((is_owned or word == "member") and options.kind in (None, "prices"))
        ]
        kinds, taken = {each.kind for each in amounts}, {each.column for each in amounts}
        rest = {i: parse_heading(label) for i, label in enumerate(self._labels) if i not in taken}
        prices = [each for each in rest.values() if _is_price(each)]
        is_statement = {"position", "quantity"} <= kinds
        has_values = any(_is_daily_value(each, is_statement) for each in rest.values())
        if (options.kind and (prices or has_values)) or (has_values and word != "member"):
            return None
        if not any(each.name for each in amounts) and (prices or has_values):
            amounts = []
        if not amounts:
            if is_owned and not has_values:
                self._refuse_unknown(member, rest)
            return None
        has_nav = any(each.plain.startswith("nav") for each in prices)
        if has_nav and kinds == {"quantity"} and word != "member" and not self._lists_members(member):
            return None  # a fund's own price, and its units in issue
        has_side = not SIDE_HEADERS.isdisjoint(self._words)
        is_book = (len(kinds) > 1 or "weight" in kinds or has_side) and not prices
        is_book |= is_statement and (has_side or any(map(_is_gain, rest.values())))
        if is_owned or is_book or word == "member" or self._portfolio is not None:
            return self._of_holdings(member, amounts, bool(prices))
        if word in _CODES and "position" in kinds and not (prices or options.kind):
            raise InputError(
                f"the column {quoted(self._labels[amounts[0].column])} may give holdings or prices; for "
                f"holdings call {quoted(self._labels[member])} `member`, and for prices give --kind prices"
            )
        return None

    def unread(self) -> list[str]:
        member = self._member()
        if member is None or self._words[member] == "series":
            return []
        kinds = {each.kind for each in amount_columns(self._labels) if each.name}
        if len(kinds) < (2 if self._owner is None else 1):
            return []
        return [f"no holdings were read; if it lists holdings, call {quoted(self._labels[member])} `member`"]

    def _find(self, names: tuple[str, ...]) -> int | None:
        return next((self._words.index(name) for name in names if name in self._words), None)

    def _member(self) -> int | None:
        if (member := self._find(_MEMBER)) is not None or self._owner is None:
            return member
        if not any(map(hints_at_amount, self._labels)) and not amount_columns(self._labels):
            return None
        vague = (self._words.index(name) for name in _VAGUE_MEMBER if name in self._words)
        return next(filter(self._lists_members, vague), None)

    def _lists_members(self, member: int) -> bool:
        """Whether some portfolio has several names in that column."""
        if self._owner is None:
            return False
        pairs = {(cell_at(row, self._owner), cell_at(row, member)) for row in self._below}
        owners = [owner for owner, name in pairs if text_of(name)]
        return len(set(owners)) < len(owners)

    def _refuse_unknown(self, member: int, headings: dict[int, Heading]) -> None:
        """Figures beside a portfolio and its members are prices or returns only if somebody says so."""
        named = [
            row
            for row in self._below[:10]
            if _is_name(text_of(cell_at(row, member))) and _is_name(text_of(cell_at(row, self._owner or 0)))
        ]
        figures = {
            column: heading
            for column, heading in headings.items()
            if column not in (member, self._owner) and heading.role is not Role.DATE
            if any(is_number(cell_at(row, column)) for row in named)
        }
        if not figures:
            return
        hinted = [each for each in figures.values() if hints_at_amount(each.text)]
        is_told = self._options.kind or any(
            _is_price(each) or (each.role in (Role.CHANGE, Role.LEVEL) and each.is_field)
            for each in headings.values()
        )
        if is_told and not hinted and {*SIDE_HEADERS, "buy sell", "b s"}.isdisjoint(self._words):
            return
        self._refuse_trades(self._date())
        shown = ", ".join(quoted(each.text) for each in (hinted or list(figures.values()))[:4])
        raise InputError(
            f"it has {quoted(self._labels[self._owner or 0])} beside {quoted(self._labels[member])}, as "
            f"holdings do, but no known amount among {shown}; call the amount `market value`, `quantity`, "
            "`weight` or `weight %`, or for a table of series give --column and --kind"
        )

    def _refuse_trades(self, date: int | None) -> None:
        for column, (label, word) in enumerate(zip(self._labels, self._words, strict=True)):
            if _OF_TRADES.fullmatch(word):
                raise trades_error(
                    f"it has the column {quoted(label)}", "remove that column, and give shorts a minus sign"
                )
            if column == date and _DAY_OF_TRADE.search(word) and not self._options.date_column:
                raise trades_error(f"its rows are dated by {quoted(label)}", "call that column `date`")

    def _date(self) -> int | None:
        if asked := self._options.date_column:
            for column, label in enumerate(self._labels):
                if asked.casefold() in (label.casefold(), str(column + 1)):
                    return column
        dates = [
            (word != "date", bool(_DAY_OF_TRADE.search(word)), column)
            for column, word in enumerate(self._words)
            if parse_heading(self._labels[column]).role is Role.DATE and not _OTHER_DAY.search(word)
        ]
        return min(dates)[-1] if dates else None

    def _of_holdings(self, member: int, amounts: list[AmountColumn], has_price: bool) -> HoldingsHeader:
        amount, date, words = amounts[0], self._date(), self._words
        label = self._labels[amount.column]
        self._refuse_trades(date)
        if amount.is_local:
            raise InputError(
                f"the column {quoted(label)} is in each member's own currency; "
                "give the amounts in the base currency, or quantities"
            )
        if amount.may_be_units and has_price and all(each.kind != "quantity" for each in amounts):
            raise InputError(
                f"the column {quoted(label)} stands beside prices, so it may be units or money; "
                "call it `quantity` or `market value`"
            )
        exposures = (each for each in amounts if each.is_exposure and not each.is_local)
        currencies = (column for column, word in enumerate(words) if _CURRENCY.fullmatch(word))
        is_open = amount.kind == "position" and not (amount.is_base or names_currency(label))
        known = {member, self._portfolio, date, amount.column}
        return HoldingsHeader(
            self._at,
            self._labels,
            self._portfolio,
            date,
            member,
            amount,
            exposure=next(exposures, None) if amount.is_market_value else None,
            lots=[column for column, word in enumerate(words) if word in _LOT],
            currency=next(currencies, None) if is_open else None,
            others=[i for i, word in enumerate(words) if i not in known and word not in _CODES],
        )


def _is_name(text: str) -> bool:
    """A code may be all digits, but a price or a date is no name."""
    return text.isdigit() or (bool(text) and not is_number(text) and readings(text) == Readings())


def _is_price(heading: Heading) -> bool:
    """A NAV is one, and a "NAV contribution" is not."""
    is_of_nav = "nav" in words_of(heading.text).split() and not QUALIFIERS.issuperset(heading.whose.split())
    is_cost = not {"cost", "purchase", "entry"}.isdisjoint(heading.whose.split())
    return Role.ADJUSTED <= heading.role <= Role.PRICE and not (heading.percent or is_of_nav or is_cost)


def _is_gain(heading: Heading) -> bool:
    return heading.role is Role.PNL and re.search(r"\b(?:unreal|gain)", words_of(heading.text)) is not None


def _is_daily_value(heading: Heading, is_statement: bool) -> bool:
    """A statement of quantities and their values gives each holding's gain since it was bought."""
    words = words_of(heading.text)
    is_since_purchase = _is_gain(heading) and (is_statement or ("unreal" in words and "da" not in words))
    return heading.role in _OF_A_SERIES and not is_since_purchase
