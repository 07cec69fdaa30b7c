"""Takes one column header apart: "Rates VaR 97.5%" is a VaR, at 0.975, of the series Rates."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from functools import lru_cache

from agents.feeds.files import east_asian_words
from agents.feeds.files.units import Unit, take_unit
from agents.feeds.files.vocabulary import DATE_NOUNS, FIELDS, FILLERS, KEYS, PERCENT, QUALIFIERS, WORDS, Role
from agents.feeds.notation.words import fold
from schemas.events import FUND_HORIZON
from schemas.limits import MAX_COLUMNS

_PHRASES = {phrase: (role, rank) for role, listing in WORDS.items() for rank, phrase in enumerate(listing)}
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)|(?<=[a-z])(?=PL\b|P&L)")
_HORIZON = re.compile(r"(?<![\d.,])(?!9\d[ _]?d ?[+-] ?1)(\d{1,3})[ _-]?(?:days?|d)(?![a-z])", re.IGNORECASE)
_NUMBER = re.compile(r"(\d+(?:[.,_]\d+)?)\s*(%|pct)?")
_TOOLTIP = re.compile(r"(?<=Close) ?(?:Adjusted close|Close) price adjusted .*")
"""What comes along when Yahoo's table is copied from the page."""
_PRICES = {Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.VALUE, Role.LEVEL}
_PRECEDENCE = (
    *(Role.ASIDE, Role.VAR, Role.ES, Role.RISK_THEORETICAL, Role.HYPOTHETICAL, Role.LOG_RETURN, Role.RETURN),
    *(Role.PNL, Role.CHANGE, Role.QUOTE, Role.ADJUSTED, Role.CLOSE, Role.PRICE, Role.DATE, Role.LEVEL),
    *(Role.VALUE, Role.SERIES),
)
_LONGEST = 300
_SCRIPT_CHANGE = re.compile(r"(?<=[A-Za-z])(?=[\u3040-\ud7af])|(?<=[\u3040-\ud7af])(?=[A-Za-z])")
_DAY = r"(?:[ _-]*(?:(?:business|trading)[ _-]*)?(?:day|cob|close)(?:'s)?)"
_OFFSETS = {
    offset: re.compile(rf"(?<![a-z])(?:{words})(?![a-z])", re.IGNORECASE)
    for offset, words in (
        (
            1,
            rf"(?:for[ _])?(?:the[ _])?(?:(?:next|following){_DAY}?|tomorrow(?:'s)?"
            r"|(?:[tdj]|cob) ?(?:\+|_?plus_?) ?1(?!\d))"
            r"|folgetag|lendemain|翌営業日|翌日|次日|익일",
        ),
        (
            -1,
            rf"(?:prior|prev|previous){_DAY}?|yesterday(?:'s)?"
            r"|(?:[tdj]|cob) ?(?:-|_?minus_?) ?1(?!\d)|lagged|vortag|veille",
        ),
    )
}
_AT_CLOSE = re.compile(r"\b(?:eod|end of day|cob|close|closing|ahead)\b")
_OTHER_DAY = re.compile(r"\b(?:run|load|loaded|created|export|extract|settlement|settle|maturity|expiry)\b")
_DATED_ROLES = {*_PRICES, Role.PNL, Role.RETURN, Role.HYPOTHETICAL, Role.VAR, Role.ES, Role.QUOTE} - {
    Role.VALUE
}


@dataclass(frozen=True, slots=True)
class Heading:
    text: str
    role: Role = Role.UNKNOWN
    owner: str = ""
    """What the header says beyond its role, such as the ticker in "AAPL Close"."""
    rank: int = 0
    """The place of the matching word in its list."""
    level: float | None = None
    percent: bool = False
    stacked: bool = False
    """The owner came from a header row of its own, so it is surely a name."""
    whose: str = ""
    """The owner, folded, and without a unit or a day."""
    plain: str = ""
    """The text, folded, and without a unit or fillers."""
    unit: Unit = field(default_factory=Unit)
    offset: int = 0
    """1 where the header says that the figure is for the next day, and -1 where it is from the day before."""
    declared: bool = False
    """The user gave the role."""

    @property
    def at_close(self) -> bool:
        return not self.offset and bool(_AT_CLOSE.search(fold(self.text)))

    @property
    def is_field(self) -> bool:
        """Whether the header says only what is measured, as "NAV per share" and "Yield" do."""
        is_name = self.whose in ("fund", "portfolio") or (
            self.like_ticker and self.text not in ("AUM", "TNA", "YTM")
        )
        if self.declared or (self.plain in FIELDS and not is_name):
            return True
        is_known = self.role not in (Role.UNKNOWN, Role.SERIES, Role.DATE) and not self.like_ticker
        is_named = self.stacked or (self.owner.isalpha() and self.owner.isupper() and not self.unit.currency)
        return is_known and not is_named and all(word in QUALIFIERS for word in self.whose.split())

    @property
    def is_key(self) -> bool:
        """Whether it is a header such as "Cost centre" or "Desk no"."""
        return self.role is Role.SERIES or any(word in KEYS for word in self.plain.split()[-1:])

    @property
    def like_ticker(self) -> bool:
        """ES, LOW and PL are words of ours, and also securities."""
        is_short = self.text.isalpha() and self.text.isupper() and len(self.text) <= 4
        return is_short and self.text != "PNL" and not self.declared


@lru_cache(maxsize=MAX_COLUMNS + 4096)
def parse_heading(text: str) -> Heading:
    text = _TOOLTIP.sub("", " ".join(text.split()))
    spaced = _spaced(text[:_LONGEST])
    heading = _parse(text, spaced)
    rest, unit = take_unit(spaced)
    offset = next((offset for offset, words in _OFFSETS.items() if words.search(rest)), 0)
    whose = ""
    if heading.owner:
        bare = _OFFSETS[offset].sub(" ", rest) if offset else rest
        whose = fold(_parse(text, bare).owner if bare != spaced else heading.owner)
    plain = " ".join(word for word in fold(rest).split() if word not in FILLERS)
    return replace(heading, whose=whose, plain=plain, unit=unit, offset=offset)


def _spaced(text: str) -> str:
    """With spaces between the words of AdjClose, and of 調整後終値."""
    if not text.isascii():
        text = re.sub("[\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
        text = _SCRIPT_CHANGE.sub(" ", east_asian_words.WORD.sub(r" \g<0> ", text))
    return _CAMEL.sub(" ", text)


def _parse(text: str, spaced: str) -> Heading:
    days = [int(found[1]) for found in _HORIZON.finditer(spaced)]
    spaced = _HORIZON.sub(" ", spaced)
    tokens = list(_TOKEN.finditer(spaced))
    words = [fold(token[0]) for token in tokens]
    matches = _matches(words)
    percent = "%" in spaced or (bool(PERCENT.intersection(words)) and words[-2:] != ["pct", "change"])
    if not matches:
        return Heading(text, percent=percent)
    role = min(matches, key=_PRECEDENCE.index)
    if role in _DATED_ROLES and (dated := _as_date(text, words, role, matches.get(Role.DATE, []))):
        return dated
    rank = min(rank for rank, _ in matches[role])
    if role is Role.DATE and _OTHER_DAY.search(" ".join(words)):
        rank += 200
    own = {role} | (_PRICES if role in _PRICES else {Role.PNL} if role > Role.ES else set())
    if role in (Role.RETURN, Role.LOG_RETURN, Role.CHANGE, Role.QUOTE):
        own |= {Role.PRICE, Role.CLOSE, Role.ADJUSTED}
    used = {index for each in own for _, span in matches.get(each, ()) for index in span}
    rest = list(spaced)
    for index in used:
        rest[slice(*tokens[index].span())] = " " * len(tokens[index][0])
    owner, level = "".join(rest), None
    if role in (Role.VAR, Role.ES):
        owner, level = _take_level(owner)
        percent = "%" in owner
        # "Var. %" and "% var." are the day's variation in French, Italian and Spanish.
        if level is None and "VaR" not in text and role is Role.VAR and (percent or text.endswith(".")):
            role = Role.CHANGE
    if any(count > 1 for count in days):
        role = Role.VAR_20D if role is Role.VAR and max(days) == FUND_HORIZON else Role.ASIDE
    if all(word in FILLERS for word in fold(owner).split()):
        owner = ""
    return Heading(text, role, " ".join(owner.strip(" _.:/|-()[],%*").split()), rank, level, percent)


def _as_date(text: str, words: list[str], role: Role, dates: list[tuple[int, range]]) -> Heading | None:
    """The date of the P&L is the row's day before any other, and the date of the VaR after all."""
    for rank, span in dates:
        noun, before = " ".join(words[span.start : span.stop]), words[: span.start]
        is_last = span.stop == len(words) and not {"at", "on", "for", "by", "last"}.intersection(before)
        if noun in DATE_NOUNS and (is_last or (not before and noun in ("date", "datum", "fecha"))):
            if role in (Role.VAR, Role.ES) or _OTHER_DAY.search(" ".join(words)):
                return Heading(text, Role.DATE, text, rank + 200)
            return Heading(text, Role.DATE, rank=-1 if role in (Role.PNL, Role.RETURN) else rank + 50)
    return None


def _matches(words: list[str]) -> dict[Role, list[tuple[int, range]]]:
    """The known phrases among the words, the longest first, each with its rank and place."""
    found: dict[Role, list[tuple[int, range]]] = {}
    start = 0
    while start < len(words):
        for end in range(min(len(words), start + 4), start, -1):
            if known := _PHRASES.get(" ".join(words[start:end])):
                found.setdefault(known[0], []).append((known[1], range(start, end)))
                start = end - 1
                break
        start += 1
    return found


def _take_level(text: str) -> tuple[str, float | None]:
    """0.99, 99, 97.5%, 975 and 97_5 are levels; so are the tail probabilities 1% and 0.025."""
    for found in reversed(list(_NUMBER.finditer(text))):
        digits = re.sub("[,_]", ".", found[1])
        number = float(digits)
        if digits.isdigit() and len(digits) in (3, 4) and digits.lstrip("0").startswith("9"):
            number = float("0." + digits.lstrip("0"))
        elif found[2] or 80 <= number < 100 or number == 2.5:
            number /= 100
        level = round(1 - number if number <= 0.1 else number, 10)
        if 0.5 < level < 1:
            return text[: found.start()] + text[found.end() :], level
    return text, None
