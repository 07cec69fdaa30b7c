"""The names that a series' `calendar` may have."""

import difflib
from functools import cache

WEEKDAYS = "weekdays"


@cache
def check_calendar(name: str | None) -> None:
    if name in (None, WEEKDAYS):
        return
    import exchange_calendars  # slow to load, and often not needed

    known = exchange_calendars.get_calendar_names()
    if name not in known:
        by_capitals = {each.upper(): each for each in (*known, WEEKDAYS)}
        near = difflib.get_close_matches(str(name).upper(), by_capitals, 1)
        raise ValueError(
            f'`calendar` is {name!r}; write "{WEEKDAYS}" or an exchange\'s code such as "XNYS"'
            + (f' (did you mean "{by_capitals[near[0]]}"?)' if near else "")
        )
