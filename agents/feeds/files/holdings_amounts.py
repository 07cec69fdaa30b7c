"""Which columns of a table of holdings give amounts, and in what unit."""

import re
from dataclasses import dataclass

from agents.feeds.files.units import take_unit
from agents.feeds.notation.words import fold, phrases
from schemas.holdings import HoldingKind

_MARKET_VALUES = phrases(
    "market value, mv, mkt value, mkt val, market val, fair value, current value, position value, "
    "holding value, base value, value base, marktwert, kurswert, valeur de marché"
)
_EXPOSURES = phrases("exposure, exposure value, notional, notional value, notional amount, notional exposure")
_POSITIONS = phrases("position, positions")
_NOMINALS = phrases("nominal, nominal amount, shares par, quantity nominal, nominal quantity")
_WEIGHTS = phrases(
    "weight, weights, weighting, wt, wgt, allocation, share of nav, fraction of nav, nav share, nav weight, "
    "position weight, gewicht, gewichtung, poids"
)
_NAMES: dict[HoldingKind, tuple[str, ...]] = {
    "position": (*_MARKET_VALUES, *_EXPOSURES, *_POSITIONS),
    "quantity": (
        *phrases(
            "quantity, quantities, qty, shares, units, position quantity, position qty, stück, quantité"
        ),
        *_NOMINALS,
    ),
    "weight": _WEIGHTS,
}
"""In each list, and among the kinds, the first that a table has is taken. A position may also be units."""
_RANKS = {name: rank for rank, name in enumerate(name for names in _NAMES.values() for name in names)}
_WHOLES = ("", *phrases("nav, assets, asset value, aum, tna, account, acct, holdings"))
"""What a weight may be a percentage of."""
_QUALIFIERS = frozenset(
    phrases(
        "base, local, reporting, ccy, currency, in, of, to, as, number, no, net, total, held, current, "
        "closing, ending, signed, fund, portfolio"
    )
)
_AMOUNT_WORDS = frozenset(
    phrases(
        "weight, weighting, wt, wgt, allocation, exposure, notional, nominal, position, holding, holdings, "
        "quantity, qty, mv, par, face, contracts, lots, balance, amount"
    )
)
_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z])(?=[A-Z][a-z])")
_PERCENT = re.compile(r"%|(?<![a-z])(?:pct|percent(?:age)?)(?![a-z])", re.IGNORECASE)
_NOT_HELD = re.compile(r"\b(?:benchmark|index|target|active|prior|prev|previous|change|gross|long|short)\b")


@dataclass(frozen=True, slots=True)
class AmountColumn:
    column: int
    kind: HoldingKind
    name: str
    """The known words of its header. Empty for a bare "%" or "pct", which may stand over returns too."""
    scale: float
    """What the header says that 1 stands for, as in "Market value (000s)" or "% of NAV"."""
    is_local: bool
    is_base: bool

    @property
    def is_market_value(self) -> bool:
        return self.kind == "position" and self.name in _MARKET_VALUES

    @property
    def is_exposure(self) -> bool:
        return self.kind == "position" and self.name in _EXPOSURES

    @property
    def may_be_units(self) -> bool:
        return self.kind == "position" and self.name in _POSITIONS

    @property
    def may_be_face_value(self) -> bool:
        return self.name in _NOMINALS


def amount_columns(labels: list[str]) -> list[AmountColumn]:
    """The best first."""

    def merit(each: AmountColumn) -> tuple[bool, int, bool, int]:
        kind = list(_NAMES).index(each.kind)
        return each.is_local, kind, not each.is_base, _RANKS.get(each.name, len(_RANKS) + (not each.name))

    return sorted(filter(None, map(_amount, range(len(labels)), labels)), key=merit)


def hints_at_amount(label: str) -> bool:
    """Whether a header that is not known has a word of amounts, as "Gross exposure" has."""
    return not _AMOUNT_WORDS.isdisjoint(words_of(label).split())


def words_of(label: str) -> str:
    """Folded, and without what stands in brackets."""
    return fold(_CAMEL.sub(" ", _BRACKETS.sub(" ", label)))


def _amount(column: int, label: str) -> AmountColumn | None:
    label = _CAMEL.sub(" ", label)
    whole, unit = fold(label), take_unit(label)[1]
    if _NOT_HELD.search(whole):
        return None
    words = fold(_PERCENT.sub(" ", take_unit(_BRACKETS.sub(" ", label))[0]))
    name = words if words in _RANKS else " ".join(word for word in words.split() if word not in _QUALIFIERS)
    kind = next((kind for kind, names in _NAMES.items() if name in names), None)
    is_percent = _PERCENT.search(label) is not None
    if is_percent or unit.measure == "share":
        name = name or fold(_PERCENT.sub(" ", label))
        is_of_whole = all(word in _QUALIFIERS or word in _WHOLES for word in name.split())
        if kind == "quantity" or not (kind or is_of_whole or name in _WHOLES or _is_of_value(label)):
            return None
        return AmountColumn(column, "weight", name, 0.01 if is_percent else unit.scale, False, False)
    if kind is None:
        return None
    scale = 1.0 if kind == "weight" else unit.scale
    return AmountColumn(column, kind, name, scale, "local" in whole.split(), "base" in whole.split())


def _is_of_value(label: str) -> bool:
    """Whether it is nothing but a unit such as "bps of NAV"."""
    return not fold(take_unit(label)[0]) and len(fold(label).split()) > 1
