"""The unit that a header states, as in "VaR (USD 000s)" or "VaR (% of NAV)"."""

import re
from dataclasses import dataclass
from typing import Literal

Measure = Literal["money", "share"]


@dataclass(frozen=True, slots=True)
class Unit:
    measure: Measure | None = None
    """An amount of money, or a share of the portfolio's value. None where nothing says."""
    scale: float = 1.0
    """What the number 1 stands for: 1000 for thousands, 0.01 for percent."""
    currency: str | None = None


NAMED_UNITS = {
    "money": Unit("money"),
    "thousands": Unit("money", 1e3),
    "millions": Unit("money", 1e6),
    "billions": Unit("money", 1e9),
    "decimal": Unit("share"),
    "percent": Unit("share", 1e-2),
    "bp": Unit("share", 1e-4),
}

_CODES = "USD|EUR|GBP|CHF|JPY|SEK|NOK|DKK|CAD|AUD|NZD|HKD|SGD|CNY|INR|KRW|BRL|MXN|ZAR|PLN|CZK|HUF|TWD|ILS"
_SIGNS = {"€": "EUR", "£": "GBP"}
_CURRENCY = rf"(?:{_CODES}|[$€£¥₹₩円元원])"
_START, _END = r"(?<![a-z])", r"(?![a-z])"


def _spelling(words: str, short: str = "(?!)", prefix: str = "(?!)") -> re.Pattern[str]:
    """A `short` form could be a name, so it needs a currency, brackets, or the end of the header."""
    return re.compile(
        rf"{_START}(?:{words}){_END}"
        rf"|{_START}(?:{_CURRENCY}[ _,']*|in |(?<=[(\[]))(?:{short}){_END}"
        rf"|{_START}(?:(?:{short})[ _.]*|{prefix}){_CURRENCY}{_END}"
        rf"|(?<=[ _])(?:{short})\W*$",
        re.IGNORECASE,
    )


_OF_VALUE = r"(?:[ _]*(?:of[ _])?(?:nav|aum|tna|net assets|(?:portfolio|market) value))"
_SPELLINGS = (
    (_spelling(r"billions?|mrd|mds?(?= ?€)", "bn|bln"), NAMED_UNITS["billions"]),
    (_spelling("億円|亿元|억원"), Unit("money", 1e8)),
    (_spelling("crores?"), Unit("money", 1e7)),
    (
        _spelling(r"millions?|millionen|millones|milioni|mio|mln|百万[円元]?|백만원?", "mm|mn|mil|m"),
        NAMED_UNITS["millions"],
    ),
    (_spelling("lakhs?"), Unit("money", 1e5)),
    (_spelling("万[円元]|만원"), Unit("money", 1e4)),
    (
        _spelling(
            r"thousands?|thous|tausend|tsd|milliers|migliaia|(?:x ?|in )1[,.']?000|1,?000s|千[円元]|천원",
            r"k|ths|miles|(?<![\d.,])'?000(?:'?s)?(?!\d)",
            "t",
        ),
        NAMED_UNITS["thousands"],
    ),
    (_spelling(rf"(?:bps|basis points?){_OF_VALUE}?|bp{_OF_VALUE}", "bp"), NAMED_UNITS["bp"]),
    (_spelling(rf"(?:%|pct|percent){_OF_VALUE}|percent|prozent|(?<!\d)pct"), NAMED_UNITS["percent"]),
    (_spelling("decimal|fraction"), NAMED_UNITS["decimal"]),
)
_ANY_CURRENCY = re.compile(rf"{_START}{_CURRENCY}{_END}", re.IGNORECASE)
_CODE = re.compile(rf"{_CODES}|[€£]", re.IGNORECASE)


def names_currency(text: str) -> bool:
    """By its code or by a sign, which as with $ may stand for several."""
    return bool(take_unit(text)[1].currency or _ANY_CURRENCY.search(text))


def take_unit(text: str) -> tuple[str, Unit]:
    """The text without its unit, and the unit."""
    unit, stated = Unit(), ""
    for spelling, meant in _SPELLINGS:
        if found := spelling.search(text):
            text, unit, stated = f"{text[: found.start()]} {text[found.end() :]}", meant, found[0]
            break
    currencies = _ANY_CURRENCY.findall(text)
    text = _ANY_CURRENCY.sub(" ", text)
    if unit.measure == "share" or not (unit.measure or currencies):
        return text, unit
    # The last, since in "EUR swaps P&L (USD)" the first is part of a name.
    codes = _CODE.findall(" ".join([*currencies, stated]))
    return text, Unit("money", unit.scale, _SIGNS.get(codes[-1], codes[-1].upper()) if codes else None)
