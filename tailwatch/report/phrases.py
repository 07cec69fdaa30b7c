"""Figures and names as the report writes them."""

from collections.abc import Sequence

from monitor.backtests.traffic_light import Zone
from monitor.wording import amount_text, counted, level_text, printable
from tailwatch.analysis.reservations import IN_DOUBT, PROVISIONAL, believed
from tailwatch.report.document import Marked
from tailwatch.report.zones import WindowZone

UNITS = {"return": "return", "log_return": "log return", "pnl": "P&L"}
_MOST_NAMED = 12
_OF_ANY_ZONE = (IN_DOUBT, PROVISIONAL)
"""The other reservations could only make a zone worse."""


def visible_lines(text: str) -> list[str]:
    """With control characters spelled out, so that a note cannot hide or reorder what stands beside it."""
    return [printable(line) for line in text.replace("\t", " ").splitlines()]


def amount(figure: float | None, unit: str | None, currency: str | None = None) -> str | None:
    if figure is None:
        return None
    return amount_text(figure, unit) + (f" {currency}" if currency and unit == "pnl" else "")


def signed(change: float, unit: str | None) -> str:
    return "+" * (change > 0) + amount_text(change, unit)


def integer(count: int | None) -> str | None:
    return None if count is None else f"{count:,}"


def fixed(figure: float | None, decimals: int) -> str | None:
    if figure is None:
        return None
    return f"{figure:,.{decimals}f}" if abs(figure) < 1e6 else f"{figure:.3g}"


def zone_mark(zone: Zone | None) -> Marked | None:
    return zone and Marked(zone, zone)


def qualified(text: str, tone: Zone, reservations: Sequence[str]) -> str | Marked:
    """A green with a reservation loses its colour, and says why."""
    if tone != "green":
        return Marked(", ".join([text, *(each for each in reservations if each in _OF_ANY_ZONE)]), tone)
    if believed(tone, reservations) is None:
        return IN_DOUBT
    return ", ".join([text, *reservations]) if reservations else Marked(text, tone)


def window_mark(window: WindowZone) -> str | Marked:
    return qualified(window.zone, window.zone, window.reservations)


def periods(count: int, horizon: int, period: str) -> str:
    return counted(count, period if horizon == 1 else f"{horizon}-{period} period")


def track_name(level: float, horizon: int, period: str) -> str:
    return f"{level_text(level)}, {counted(horizon, period)}"


def listed(names: Sequence[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}" if len(names) > 1 else "".join(names)


def some(names: Sequence[str], joint: str = ", ") -> str:
    """The first few, and how many more."""
    more = len(names) - _MOST_NAMED
    return joint.join(names[:_MOST_NAMED]) + (f" and {more:,} more" if more > 0 else "")


def minute(timestamp: str | None) -> str | None:
    return timestamp and timestamp[:16]
