"""The ways in which a user can say how dates are written."""

import re

DATE_ORDERS = ("day-first", "month-first", "year-first")

_PICTURE = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "DD": "%d", "D": "%d"}


def strptime_format(date_format: str) -> str:
    """DD/MM/YYYY as %d/%m/%Y. A format that is already in that notation stays."""
    if "%" in date_format:
        return date_format
    return re.sub("|".join(_PICTURE), lambda found: _PICTURE[found[0]], date_format.upper())
