"""Takes one column header apart: "Rates VaR 97.5%" is a VaR, at 0.975, of the series Rates."""

import re
from dataclasses import dataclass
from functools import lru_cache

from agents.feeds.files.vocabulary import FILLERS, PERCENT, WORDS, Role
from agents.feeds.notation.words import fold

_PHRASES = {phrase: (role, rank) for role, listing in WORDS.items() for rank, phrase in enumerate(listing)}
_TOKEN = re.compile(r"[^\W\d_]+|\d+")
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|ID\b)|(?<=[a-z])(?=PL\b|P&L)")
_HORIZON = re.compile(r"(?<![\d.,])(\d{1,3})[ _-]?(?:days?|d)(?![a-z])", re.IGNORECASE)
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

    @property
    def like_ticker(self) -> bool:
        """ES, LOW and PL are words of ours, and also securities."""
        return self.text.isalpha() and self.text.isupper() and len(self.text) <= 4 and self.text != "PNL"


@lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    text = _TOOLTIP.sub("", " ".join(text.split()))
    spaced = _CAMEL.sub(" ", text[:_LONGEST])
    days = [int(found[1]) for found in _HORIZON.finditer(spaced)]
    spaced = _HORIZON.sub(" ", spaced)
    tokens = list(_TOKEN.finditer(spaced))
    words = [fold(token[0]) for token in tokens]
    matches = _matches(words)
    percent = "%" in text or (bool(PERCENT.intersection(words)) and words[-2:] != ["pct", "change"])
    if not matches:
        return Heading(text, percent=percent)
    role = min(matches, key=_PRECEDENCE.index)
    rank = min(rank for rank, _ in matches[role])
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
        role = Role.ASIDE
    if all(word in FILLERS for word in fold(owner).split()):
        owner = ""
    return Heading(text, role, " ".join(owner.strip(" _.:/|-()[],%*").split()), rank, level, percent)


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
