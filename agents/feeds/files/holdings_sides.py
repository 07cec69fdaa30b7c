"""Finds the column that says long or short, by its header or by its cells, and refuses trades."""

import re

from agents.feeds.files.holdings_amounts import hints_at_amount, words_of
from agents.feeds.files.holdings_header import SIDE_HEADERS, HoldingsHeader, trades_error
from agents.feeds.notation.cells import Cell, Table, cell_at, text_of
from agents.feeds.notation.numbers import is_blank
from agents.feeds.notation.words import fold, phrases
from schemas.errors import InputError
from schemas.events import quoted

_LONG = frozenset(("+", *phrases("l, long, lng, lg, long position, lang")))
_SHORT = frozenset(("-", *phrases("s, short, sh, sht, shrt, short position, sold short, kurz")))
SIGNS = dict.fromkeys((*_LONG, ""), 0) | dict.fromkeys(_SHORT, -1)
"""By `side_word`. 0 leaves the amount's own sign."""
_TRADED = re.compile(
    r"(?:you )(?:bought|sold) .*|(?:buy|sell)(?: to (?:open|close|cover)| short| long)?|short (?:sell|sale)"
    r"|bought|sold|bot|sld|purchase|sale|cover|kauf|verkauf|achat|vente"
)
_OPINIONS = frozenset(phrases("hold, neutral"))
_SIDE_NOUNS = re.compile(r"\b(?:side|direction|dir|sign|position|pos|long short|l s|ls)\b|^type$")
_DEED_NOUNS = re.compile(r"\b(?:side|direction|action|activity)\b")
_SHORT_FLAG = re.compile(r"(?:is |sold )?(?:long|short)(?: flag| ind| indicator| sale)?")
_MOST_WORDS = 200
"""A column with more is one of names or of figures."""


def side_word(cell: Cell) -> str:
    text = text_of(cell)
    return fold(text) or text


def find_side(table: Table, header: HoldingsHeader) -> int | None:
    """Raises `InputError` where a column may give the side and cannot be applied."""
    words = _words_by_column(table, header)
    found = [column for column in words if _is_side(header.labels[column], words[column])]
    if len(found) > 1:
        first, second = (quoted(header.labels[column]) for column in found[:2])
        raise InputError(f"both {first} and {second} may say long or short; remove one")
    if not found:
        return None
    if "-" in words[found[0]] and "+" not in words[found[0]] and words_of(header.labels[found[0]]) != "sign":
        raise InputError(
            f"a dash in {quoted(header.labels[found[0]])} may mean short, or nothing; write long or short"
        )
    return found[0]


def _words_by_column(table: Table, header: HoldingsHeader) -> dict[int, set[str]]:
    """Of the whole table, since the shorts may come last."""
    cells: dict[int, set[Cell]] = {column: set() for column in header.others}
    for block in table.below(header.row + 1) if cells else ():
        rows = [
            row for row in block.rows if cell_at(row, header.member) not in ("", header.labels[header.member])
        ]
        for column, seen in cells.items():
            if len(seen) <= _MOST_WORDS:
                seen.update(cell_at(row, column) for row in rows)
    return {
        column: {side_word(cell) for cell in seen if text_of(cell) == "-" or not is_blank(text_of(cell))}
        for column, seen in cells.items()
    }


def _is_side(label: str, words: set[str]) -> bool:
    name, shown = words_of(label), quoted(label)
    if "+" not in words and name != "sign":  # a dash for "none"
        words = words - {"-"}
    traded = sorted(filter(_TRADED.fullmatch, words)) if _OPINIONS.isdisjoint(words) else []
    if traded or ("b" in words and (_DEED_NOUNS.search(name) or words == {"b", "s"})):
        raise trades_error(
            f"the column {shown} has {quoted(traded[0] if traded else 'b')}",
            "write long and short in a column `side`, or remove that column",
        )
    if "put" in words or ("p" in words and {"put", "call"} <= {*name.split()}):
        raise InputError(
            f"the column {shown} marks puts, which gain when their member falls; "
            "give each option's delta-adjusted `exposure` with its sign, and remove that column"
        )
    shorts = words & _SHORT
    if name in SIDE_HEADERS or (shorts and name != "type" and _SIDE_NOUNS.search(name)):
        return True
    says_short = any(len(word) > 2 for word in shorts)
    is_all_sides = bool(shorts) and words <= _LONG | _SHORT
    if is_all_sides and says_short and name == "type":
        return True
    is_short_amount = "short" in name.split() and (hints_at_amount(label) or "value" in name.split())
    is_flag = bool(_SHORT_FLAG.fullmatch(name)) or is_short_amount or "long short" in name
    is_flag |= words in ({"dr", "cr"}, {"debit", "credit"})
    if says_short or is_all_sides or (is_flag and words - _LONG - {"0"}):
        raise InputError(
            f"the column {shown} may say which holdings are short; if so, write long and short in a "
            "column `side`, or give shorts a minus sign, and if not, remove it"
        )
    return False
