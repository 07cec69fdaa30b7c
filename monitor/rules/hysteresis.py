"""When a limit's alert ends. A figure that hovers at its limit must not raise one every other day."""

CLEAR_SHARE = 0.9
CLEAR_DAYS = 10


def days_within(before: int | None, figure: float, limit: float) -> int | None:
    """For how many days running a firing alert's figure has been within its limit; None if none fires.

    It fires above the limit, and ends at `CLEAR_SHARE` of it, or after `CLEAR_DAYS` days within it.
    """
    if figure > limit:
        return 0
    if before is None or figure <= CLEAR_SHARE * limit or before + 1 >= CLEAR_DAYS:
        return None
    return before + 1
