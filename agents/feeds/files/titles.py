"""What the rows above a table say of its day, its instrument and the level of its VaR."""

import re

from agents.feeds.notation.cells import Row, text_of
from agents.feeds.notation.date_search import FoundDate, find_dates
from agents.feeds.notation.words import fold

_OF_FIGURES = re.compile(r"\b(?:cob|as ?of|as at|business|valuation|p l|pnl|trading|trade|stichtag)\b")
_OF_PRINTING = re.compile(r"\b(?:run|generated|printed|created|produced|exported|erstellt|prior|previous)\b")
_INSTRUMENT = re.compile(
    r"(?i:(?:security|ticker|symbol|ric|isin|instrument|fund|portfolio|desk|book)(?: name)?)"
    r" *[:\t][\t ]*([^\t]+)"
    r"|([^\t]+ (?:Equity|Index|Curncy|Comdty|Corp|Govt))$"
)
_PERCENT = r"(9\d(?:[.,]\d+)?) ?%"
_LEVEL = re.compile(
    rf"(?:confidence(?: level| interval)?|konfidenzniveau)\W*(0[.,]9\d*|9\d(?:[.,]\d+)?)(?!\d)"
    rf"|(?<![\d.,]){_PERCENT}[ ,]*(?:(?:1|one)[ -]?d(?:ay)? )?(?:var\b|value.at.risk|confidence)"
    rf"|(?:\bvar|value.at.risk)(?: at|[ (,]|1[ -]?d(?:ay)?)*{_PERCENT}",
    re.IGNORECASE,
)


def title_text(rows: list[Row]) -> str:
    return "\n".join(" ".join(filter(None, map(text_of, row[:60])))[:500] for row in rows)


def title_level(rows: list[Row]) -> float | None:
    """The confidence level, where the title states just one."""
    text = title_text(rows)
    stated = {float("".join(found.groups("")).replace(",", ".")) for found in _LEVEL.finditer(text)}
    levels = {round(each / 100 if each > 1 else each, 10) for each in stated}
    return levels.pop() if len(levels) == 1 and len({*re.findall(_PERCENT, text)}) < 2 else None


def title_dates(rows: list[Row]) -> list[FoundDate]:
    """The dates above a table that may be its day: a business date before others, and no print date."""
    called, others = list[FoundDate](), list[FoundDate]()
    for row in rows:
        text, start = " ".join(map(text_of, row[:60])), 0
        for found in find_dates(text):
            label, start = fold(text[start : found.start]), found.end
            if found.certain and not _OF_PRINTING.search(" ".join(label.split()[-3:])):
                (called if _OF_FIGURES.search(label) else others).append(found)
    return called or others


def instrument_in(rows: list[Row]) -> str:
    """The name after a label such as Fund, or a Bloomberg ticker that stands alone."""
    lines = ("\t".join(filter(None, map(text_of, row[:60]))) for row in rows)
    return next((found[1] or found[2] for line in lines if (found := _INSTRUMENT.match(line))), "")
