"""Numbers as people write them, and which mark is the decimal one."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import msgspec
import numpy as np
from numpy.typing import NDArray

from agents.feeds.notation.cells import Cell
from schemas.arrays import Floats
from schemas.errors import InputError
from schemas.events import quoted

PLAIN_DECIMAL = re.compile(r"-?[0-9]{1,30}\.[0-9]{1,30}")
"""What most cells hold. It is surely a number, and surely no date."""

_MARKERS = (
    ". .. ... - -- --- – — : null none nil na n/a n.a. n.a #n/a #na <na> \\n nd n/d n.d. k.a. #nv "
    "holiday closed missing feiertag"
)
_NO_VALUE = frozenset(["", "#n/a n/a", *_MARKERS.split()])
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺₪¢]|USD|EUR|GB[PXp]|CHF|JPY|SEK|NOK|DKK|ISK|PLN|CZK|HUF|RON|CAD|AUD|NZD|HKD|SGD"
    r"|CNY|INR|KRW|BRL|MXN|ZAR|TRY|RUB|[kK]r\.?|S?Fr\.|zł|Kč|Ft)"
)
_DRESSED = re.compile(
    rf"(?P<before>(?:[-+( ]|{_CURRENCY})*+)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    rf"(?P<after>(?:[-) %]|{_CURRENCY})*+)",
    re.ASCII,
)
_ERROR = re.compile(r"-?nan|NaN|#[A-Z][A-Z/0]*[!?]|#N/A .*")
_ACCOUNTING_ZERO = re.compile(rf"{_CURRENCY} *- *|- *{_CURRENCY}")
_PLAIN = str.maketrans("−–‐‑\u00a0\u202f\u2009’", "----   '", "\u200b\u200e\u200f\ufeff")  # noqa: RUF001
_GROUPED = {
    mark: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:([{other}' ])\d{{3}})(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})"
        rf"(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}
_UNGROUP = {".": str.maketrans("", "", ",' "), ",": str.maketrans(",", ".", ".' ")}
_LONGEST = 400


class State(IntEnum):
    NUMBER = 0
    PERCENT = 1
    """Written with a percent sign, and already divided by 100."""
    BLANK = 2
    NAN = 3
    BAD = 4


@dataclass(frozen=True, slots=True)
class Numbers:
    values: Floats
    states: NDArray[np.int8]


def parse_numbers(cells: Sequence[Cell], mark: str) -> Numbers:
    plain = cells if mark == "." else [_with_point(cell) for cell in cells]
    states = np.zeros(len(cells), np.int8)
    values = np.fromiter(_floats(plain), np.float64, len(cells))
    odd = np.flatnonzero(~np.isfinite(values))
    if len(odd):
        texts = [str(cells[index]) for index in odd.tolist()]
        parsed = {text: parse_number(text, mark) for text in set(texts)}
        values[odd], states[odd] = zip(*map(parsed.__getitem__, texts), strict=True)
    return Numbers(values, states)


def parse_number(text: str, mark: str) -> tuple[float, State]:
    text = _tidy(text)
    if text.lower() in _NO_VALUE:
        return math.nan, State.BLANK
    if (found := _DRESSED.fullmatch(text)) is None:
        if _ACCOUNTING_ZERO.fullmatch(text):
            return 0.0, State.NUMBER
        return math.nan, State.NAN if text.lower().lstrip("+-") == "nan" else State.BAD
    dress = found["before"] + found["after"]
    minuses = dress.count("-") + dress.count("(")
    if minuses > 1 or dress.count("(") != dress.count(")") or not _GROUPED[mark].fullmatch(found["digits"]):
        return math.nan, State.BAD
    # Moving the exponent gives the very number that the decimal spelling would.
    exponent = int((found["exponent"] or "e0")[1:]) - 2 * ("%" in dress)
    value = float(f"{'-' * minuses}{found['digits'].translate(_UNGROUP[mark])}e{exponent}")
    if math.isinf(value):
        return math.nan, State.BAD
    return value, State.PERCENT if "%" in dress else State.NUMBER


def is_number(cell: Cell) -> bool:
    """Under either decimal mark."""
    if not isinstance(cell, str) or PLAIN_DECIMAL.fullmatch(cell):
        return True
    if parse_number(cell, ".")[1] <= State.PERCENT:
        return True
    return ("," in cell or "." in cell) and parse_number(cell, ",")[1] <= State.PERCENT


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and _tidy(cell).lower() in _NO_VALUE


def is_error(cell: Cell) -> bool:
    """What a program or a spreadsheet writes for a number that it could not compute."""
    return isinstance(cell, str) and _ERROR.fullmatch(cell.strip()) is not None


def shows_content(cell: Cell) -> bool:
    """Whether a cell is neither a blank nor an error. One that begins with a digit never is."""
    if not isinstance(cell, str) or cell.removeprefix("-")[:1].isdigit():
        return True
    return not (is_blank(cell) or is_error(cell))


def from_percent(values: Floats) -> Floats:
    """Divide by 100 so that 0.07 gives the double nearest to 0.0007, which plain division can miss."""
    quotients = values / 100
    with np.errstate(over="ignore", invalid="ignore"):
        rounded = np.round(quotients, 14)
        return np.where(np.abs(rounded - quotients) <= 3e-16 * np.abs(quotients), rounded, quotients)


class MarkVotes:
    """Counts the numbers that make sense under only one decimal mark."""

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, cells: Iterable[Cell]) -> None:
        for cell in cells:
            if self.settled:
                return
            if not isinstance(cell, str):
                self._votes["typed"] += 1
            elif "." not in cell and "," not in cell:
                self._votes["whole"] += any(map(str.isdigit, cell))
            elif fits := [mark for mark in ".," if parse_number(cell, mark)[1] <= State.PERCENT]:
                verdict = fits[0] if len(fits) == 1 else "either ," if "," in cell else "either ."
                self._votes[verdict] += 1
                self._examples.setdefault(verdict, cell)

    @property
    def settled(self) -> bool:
        return max(self._votes["."], self._votes[","]) >= 200 or (
            self._votes["typed"] >= 1000 and not self.doubtful
        )

    @property
    def doubtful(self) -> int:
        return self._votes["either ."] + self._votes["either ,"]

    def winner(self) -> str | None:
        """One stray spelling neither decides against many, nor settles many that could go either way."""
        few, most = sorted(".,", key=self._votes.__getitem__)
        if self._votes[few] > 1 and self._votes[few] * 4 > self._votes[most]:
            raise InputError(
                f"some numbers have a decimal point ({quoted(self._examples['.'])}) and some a decimal comma "
                f"({quoted(self._examples[','])}); say which is right with --decimal"
            )
        if self._votes[most] == self._votes[few] or (self._votes[most] == 1 and self.doubtful > 5):
            return None
        return most

    def by_custom(self, delimiter: str | None) -> str:
        """The mark when no number gives it away."""
        # Where commas part the cells, 950 beside "1,234" shows whole numbers.
        doubtful = None if delimiter == "," and self._votes["whole"] else self._examples.get("either ,")
        if delimiter == ";":
            doubtful = doubtful or self._examples.get("either .")
        if doubtful:
            raise InputError(
                f"the mark in {quoted(doubtful)} could set off decimals or thousands; "
                "give the decimal mark with --decimal . or --decimal ,"
            )
        return "."


def _tidy(text: str) -> str:
    if len(text) > _LONGEST:
        return "?"
    text = (text if text.isascii() else text.translate(_PLAIN)).strip()
    # The two ways to make a spreadsheet keep a cell as text.
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def _with_point(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    return "" if "." in cell else cell.replace(",", ".")


def _floats(cells: Sequence[Cell]) -> Iterable[float]:
    """NaN for what is no plain number. msgspec reads JSON's spellings five times as fast as `float`."""
    if "" in cells:
        cells = [math.nan if cell == "" else cell for cell in cells]
    try:
        return msgspec.convert(cells, list[float], strict=False)
    except (msgspec.ValidationError, UnicodeError):
        return map(_float_or_nan, cells)


def _float_or_nan(cell: Cell) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan
