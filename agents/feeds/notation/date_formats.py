"""The ways in which a user can say how dates are written."""

import re

DATE_ORDERS = ("day-first", "month-first", "year-first")

_PICTURE = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "DD": "%d", "D": "%d"}


def unix_offset(date_format: str | None) -> int | None:
    """The seconds by which unix+8 or unix+5:30 is ahead of UTC. None for any other format."""
    if not (found := re.fullmatch(r"unix([+-])(0?\d|1[0-4])(?::([0-5]\d))?", date_format or "", re.ASCII)):
        return None
    return int(f"{found[1]}1") * (3600 * int(found[2]) + 60 * int(found[3] or 0))


def strptime_format(date_format: str) -> str:
    """DD/MM/YYYY as %d/%m/%Y. A format that is already in that notation stays."""
    if "%" in date_format:
        return date_format
    return re.sub("|".join(_PICTURE), lambda found: _PICTURE[found[0]], date_format.upper())
