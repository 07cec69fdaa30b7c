"""What the rows above a table say of its day and its instrument."""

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
