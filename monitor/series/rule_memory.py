"""What the alert rules remember of a series, beside the conditions that fire."""

import msgspec

from schemas.alerts import Severity


class RuleMemory(msgspec.Struct, omit_defaults=True):
    severities: dict[str, Severity] = {}
    """By firing condition: the severity that it fired with. Release 0.1.0 kept none."""
    days_within: dict[str, int] = {}
    """By firing limit: for how many days running the figure has been back within it."""
    doubted: tuple[int, int] | None = None
    """The first and the last day of a reported VaR in another unit, while the backtest window holds one."""
    doubt_ends: int = 0
    """How many observations the series will have when the last of those days leaves the window."""
    own_day_told: int | None = None
    """How many it had when it was told that its VaR has seen its own day."""
