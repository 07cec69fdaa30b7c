"""What a backtest finds, and how that is told to a reader."""

from typing import Literal

import msgspec

Method = Literal["exact", "simulated", "bootstrap", "chi-square"]


class NotComputableError(Exception):
    """A test cannot run on this sample. The message says why, as a clause without a full stop."""


class Finding(msgspec.Struct, frozen=True, kw_only=True):
    """What a test's function returns."""

    n: int
    statistic: float
    p_value: float
    method: Method
    fault: str
    """What is wrong with the forecasts if the p-value is small, as a clause."""
    asymptotic_p: float | None = None
    assumption: str | None = None
    details: dict[str, float] = {}


class Result(msgspec.Struct, frozen=True, kw_only=True):
    """One test's outcome. Where it could not be computed, `reason` says why and the figures are None."""

    title: str
    verdict: str
    rejected: bool | None = None
    statistic: float | None = None
    p_value: float | None = None
    """Right for this sample's size, by `method`. The verdict rests on it."""
    method: Method | None = None
    asymptotic_p: float | None = None
    """The textbook's large-sample p-value, which other software prints."""
    n: int | None = None
    """The days that had what the test needs."""
    reason: str | None = None
    assumption: str | None = None
    details: dict[str, float] = {}
