"""How figures are written for people, in alerts and in tables."""

import itertools
import math
import re
import statistics
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_PERIODS = (("day", 1, 4), ("week", 6, 8), ("month", 27, 33), ("quarter", 88, 94), ("year", 362, 368))

PERIOD_DATES = 21
"""How many of a series' latest dates name its period."""


def level_text(level: float) -> str:
    return f"{level * 100:.6g}%"


def amount_text(amount: float, unit: str | None) -> str:
    """A return as a percentage, and P&L as a plain number, with at least three significant digits."""
    return number_text(amount) if unit == "pnl" else number_text(amount * 100, digits=2) + "%"


def number_text(number: float, digits: int = 3) -> str:
    size = abs(number)
    if size and not 1e-6 <= size < 1e15:
        return f"{number:.3g}"
    if size >= 1000:
        return f"{number:,.0f}"
    return f"{number:.{max(2, digits - 1 - math.floor(math.log10(size or 1)))}f}"


def in_money(loss: float, unit: str | None, value: float) -> float:
    """What a holding of `value` loses. A loss of x in log returns takes 1 - exp(-x) of it."""
    return value * (-math.expm1(min(-loss, 200)) if unit == "log_return" else loss)


def fund_var_text(
    var: float, limit: float, level: float, horizon: int, reference: str | None, ratio: float | None
) -> str:
    text = f"{horizon}-day {level_text(level)} VaR is {amount_text(var, 'return')} of net assets"
    if reference is None or ratio is None:
        return f"{text}, against a limit of {level_text(limit)}"
    return f"{text} and {ratio:.2f} times that of {reference}, against a limit of {limit:g} times"


def period_name(days: Sequence[int]) -> str:
    """What lies between these day numbers: a "day", "week", "month", "quarter", "year" or other "period"."""
    if len(days) < 2 or days[-1] - days[0] <= 2 * len(days):
        return "day"
    gap = statistics.median_low(later - earlier for earlier, later in itertools.pairwise(days))
    return next((name for name, least, most in _PERIODS if least <= gap <= most), "period")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def p_value_text(p_value: float | None) -> str | None:
    return None if p_value is None else "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def printable(text: str) -> str:
    """One line, with control characters spelt out so that no terminal or log obeys them."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
