"""Chooses the columns of values: the best of one series' fields, or one column for each series."""

import re
from collections import Counter
from dataclasses import dataclass, field
from enum import Enum, auto

from agents.feeds.files.bars import are_bars
from agents.feeds.files.header import Header
from agents.feeds.files.options import KINDS, ReadOptions
from agents.feeds.files.preview import NoTableError
from agents.feeds.files.roles import declared_values
from agents.feeds.files.vocabulary import FORECASTS, LOSSES, Role
from agents.feeds.notation.words import fold
from schemas.batches import Kind
from schemas.errors import InputError
from schemas.events import quoted

_PRICES = (Role.ADJUSTED, Role.CLOSE, Role.PRICE)
KIND_OF_ROLE: dict[Role, Kind] = {
    **dict.fromkeys((Role.PNL, Role.HYPOTHETICAL, Role.RISK_THEORETICAL), "pnl"),
    **dict.fromkeys((*_PRICES, Role.QUOTE), "price"),
    Role.RETURN: "return",
    Role.LOG_RETURN: "log_return",
    Role.LEVEL: "level",
}
_ROLES_OF_KIND: dict[Kind, tuple[Role, ...]] = {
    "return": (Role.RETURN, Role.CHANGE),
    "log_return": (Role.LOG_RETURN, Role.RETURN),
    "price": _PRICES,
    "level": (Role.LEVEL, *_PRICES),
    "pnl": (Role.PNL,),
}
_INSTRUMENT = re.compile(r"^[A-Z^.=-]+$|\d|(?i:benchmark|index|fund|portfolio)")
"""An unknown header that is more likely a series beside the first than a further field of it."""
_NO_FIELD = (Role.UNKNOWN, Role.SERIES, Role.DATE)

Slot = tuple[Role, float | None]
"""A figure that travels beside the value: a VaR or ES with its level, or another P&L."""
BASE: Slot = (Role.PRICE, None)
"""The portfolio's value, by which a VaR in money becomes a return, or the reverse."""


class Naming(Enum):
    HEADER = auto()
    FILE = auto()
    """The header is a field's, such as Yield."""
    FILE_AND_HEADER = auto()
    """Likewise, and the file has other such fields."""


@dataclass(slots=True)
class Track:
    """A column of values and the columns that belong with it."""

    column: int
    name: str | None
    """None where the header says what the values are, but not whose."""
    kind: Kind | None
    """None until the values have told, where the header does not."""
    beside: dict[Slot, int] = field(default_factory=dict)
    naming: Naming = Naming.HEADER


@dataclass(frozen=True, slots=True)
class Series:
    name: str
    track: Track


class ValueColumns:
    def __init__(self, header: Header, numeric: list[int], options: ReadOptions, is_long: bool) -> None:
        self._header, self._numeric, self._options = header, numeric, options
        headings = [header.headings[i] for i in numeric if header.cells(i, 1)]
        fields = [heading for heading in headings if heading.role not in _NO_FIELD]
        self._names = sum(heading.role in _NO_FIELD and not heading.is_field for heading in headings)
        self._owned = Counter(heading.role for heading in fields if heading.owner)
        self._has_var = any(header.headings[i].role is Role.VAR for i in numeric)
        self._all_tickers = self._names > max(1, len(fields)) and all(each.like_ticker for each in fields)
        self._all_tickers &= not is_long
        self._has_tickers = not is_long and any(
            each.role in _NO_FIELD and not each.is_field and _INSTRUMENT.search(each.text)
            for each in headings
        )
        self._bars = are_bars(header, [i for i in numeric if header.headings[i].role in _NO_FIELD])

    def tracks(self, free: list[int]) -> list[Track]:
        """`free` are the columns that --column may name."""
        named = [column for name in self._options.columns for column in self._named(name, set(free))]
        columns = list(dict.fromkeys(named or declared_values(self._header) or self._choose(self._numeric)))
        tracks = [self._track(column, several=len(columns) > 1) for column in columns]
        headings = self._header.headings
        if self._bars or all(headings[i].is_field and not headings[i].declared for i in columns):
            rivals = [i for i in self._numeric if headings[i].role <= Role.VALUE or self._is_name(i)]
            is_alone = len(columns) == 1 and (self._bars or rivals == columns)
            for track in tracks:
                if track.name == headings[track.column].text or headings[track.column].whose:
                    track.naming = Naming.FILE if is_alone else Naming.FILE_AND_HEADER
        return tracks

    def _is_name(self, column: int) -> bool:
        """Among other funds "Absolute Return Fund" is a name; beside "VaR", "SPX return" is a field."""
        heading = self._header.headings[column]
        if heading.role in _NO_FIELD or self._all_tickers:
            return True
        if heading.role in FORECASTS:
            return heading.role is Role.ES and heading.like_ticker and not self._has_var
        if (
            not heading.owner
            or heading.stacked
            or (heading.is_field and not self._has_tickers)
            or (self._has_var and heading.role <= Role.VALUE)
        ):
            return False
        return self._owned[heading.role] <= self._names and not self._header.has(heading.owner)

    def _named(self, name: str, free: set[int]) -> list[int]:
        header = self._header
        found = [i for i in header.find(name, "--column") if i in free]
        if not found:
            raise InputError(
                f"--column {quoted(name)} holds dates or names; choose from {header.listing(sorted(free))}"
            )
        if len({header.headings[i].role for i in found}) > 1:
            return self._choose(found)
        if len({header.headings[i].text for i in found}) < len(found):
            numbers = " or ".join(f"--column {i + header.first_column}" for i in found[:4])
            raise InputError(f"{len(found)} columns are named {quoted(name)}; give {numbers}")
        return found

    def _choose(self, columns: list[int]) -> list[int]:
        header = self._header
        filled = {i for i in columns if header.cells(i, 1)}
        names = [i for i in columns if self._is_name(i)]
        fields = sorted({*columns} - {*names})
        # A field that starts out empty counts only when no other has values.
        for may_be_empty in (False, True):
            for role in self._preference(bool(filled.intersection(names))):
                found = [i for i in fields if header.headings[i].role is role]
                if found and (may_be_empty or filled.intersection(found)):
                    return self._one_for_each_owner(found)
            if filled.intersection(names):
                break
        if names and self._bars:
            raise InputError(
                f"{header.listing(names)} look like one instrument's open, high, low and close; "
                "choose the close with --column"
            )
        if names:
            return self._distinct(names)
        if not columns:
            raise NoTableError("it has dates but no column of numbers; if there is one, give --delimiter")
        raise InputError(
            f"it has no returns, prices or P&L by name; choose with --column from {header.listing(columns)}"
        )

    def _preference(self, has_names: bool) -> list[Role]:
        roles = [role for role in Role if role <= Role.VALUE] + [Role.HYPOTHETICAL] * (not has_names)
        if self._options.kind:
            return [*_ROLES_OF_KIND[KINDS[self._options.kind]], Role.VALUE, *roles]
        return [Role.RETURN, Role.LOG_RETURN, Role.CHANGE, *roles] if self._options.percent else roles

    def _one_for_each_owner(self, columns: list[int]) -> list[int]:
        """A plain "Close" wins over "Benchmark Close"."""
        by_owner: dict[str, list[int]] = {}
        for column in columns:
            by_owner.setdefault(self._header.headings[column].owner, []).append(column)
        return [self._best(each) for each in ([by_owner[""]] if "" in by_owner else by_owner.values())]

    def _best(self, columns: list[int]) -> int:
        """Of columns with one role: the actual P&L, a change in percent, "Close" before "Last"."""

        def merit(column: int) -> tuple[bool, bool, int]:
            heading = self._header.headings[column]
            in_percent = heading.role is Role.CHANGE and heading.percent
            return "actual" not in fold(heading.text), not in_percent, heading.rank

        least = min(map(merit, columns))
        best = [column for column in columns if merit(column) == least]
        if len(best) > 1:
            raise InputError(
                f"any of {self._header.listing(best)} could hold the values; choose with --column"
            )
        return best[0]

    def _distinct(self, columns: list[int]) -> list[int]:
        header = self._header
        texts = Counter(header.headings[i].text for i in columns)
        if len(columns) > 1 and "" in texts:
            nameless = header.listing([i for i in columns if not header.headings[i].text])
            raise InputError(f"no header names {nameless}; add one, or choose with --column NUMBER")
        text, count = texts.most_common(1)[0]
        if count > 1:
            raise InputError(
                f"two columns are named {quoted(text)}; rename one, or choose with --column NUMBER"
            )
        return columns

    def _track(self, column: int, several: bool) -> Track:
        heading, options = self._header.headings[column], self._options
        is_name = self._is_name(column) or heading.role in (Role.VAR, Role.ES, Role.ASIDE)
        if is_name or (several and not heading.owner):
            name = self._header.label(column) if heading.text or several else None
        else:
            name = heading.owner if heading.stacked or several or self._owned[heading.role] > 1 else None
        # A column that was asked for by a name such as "SPX log return" is taken at its word.
        kind = None if is_name and not (options.columns and heading.owner) else KIND_OF_ROLE.get(heading.role)
        if heading.percent and (kind == "pnl" or heading.role is Role.CHANGE):
            kind = "return"
        if fold(heading.text) in LOSSES and not (options.kind or heading.declared):
            raise InputError(
                f"{quoted(heading.text)} may hold losses as positive numbers, and a loss must be negative; "
                "change its sign and call it pnl, or give --kind if losses are negative already"
            )
        return Track(column, name or None, KINDS[options.kind] if options.kind else kind)
