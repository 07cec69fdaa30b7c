"""What the alert rules remember of a series, beside the conditions that fire."""

import msgspec

from schemas.alerts import Severity


class LimitMemory(msgspec.Struct, array_like=True):
    """Of a limit whose alert fires."""

    days_within: int = 0
    """For how many days running the figure has been back within it."""


class RuleMemory(msgspec.Struct, omit_defaults=True):
    severities: dict[str, Severity] = {}
    """By firing condition: the severity that it fired with. Release 0.1.0 kept none."""
    limits: dict[str, LimitMemory] = {}
    eve: int | None = None
    """The close before a portfolio's first day, at which its first holdings were judged."""
    days_to_turn: int = 0
    """For how many days running the primary's VaR has been next to nothing, or has ceased to be."""
    doubted: tuple[int, int] | None = None
    """The first and the last day of a reported VaR in another unit, while the backtest window holds one."""
    doubt_ends: int = 0
    """How many observations the series will have when the last of those days leaves the window."""
    own_day_told: int | None = None
    """How many it had when it was told that its VaR has seen its own day."""
