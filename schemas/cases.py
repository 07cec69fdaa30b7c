"""Exceptions, and the cases that work them to a close."""

import datetime as dt
import math
from typing import Literal, get_args

import msgspec

from schemas.settings import REPORTED

Cause = Literal["market", "model", "data", "intraday", "process", "other"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
State = Literal["open", "explained", "approved", "disregarded", "historical", "withdrawn"]
STATES: tuple[State, ...] = get_args(State)
UNFINISHED: tuple[State, ...] = ("open", "explained")

_SAME = 1e-9
_SAME_FORECAST = 0.01
"""Any correction of an earlier day moves a model's VaR a little."""


class Figures(msgspec.Struct, frozen=True, kw_only=True):
    """What happened on the day. Losses are positive, in the series' unit."""

    actual: bool
    hypothetical: bool
    """Whether that P&L exceeded VaR."""
    missing: bool
    lacks: str | None
    loss: float | None
    hypothetical_loss: float | None
    var: float | None

    @property
    def is_exception(self) -> bool:
        return self.actual or self.hypothetical or self.missing

    def is_like(self, other: "Figures", model: str) -> bool:
        """Whether an explanation of the one holds for the other."""
        return (
            (self.actual, self.hypothetical, self.lacks) == (other.actual, other.hypothetical, other.lacks)
            and _close(self.loss, other.loss, _SAME)
            and _close(self.hypothetical_loss, other.hypothetical_loss, _SAME)
            and _close(self.var, other.var, _SAME if model == REPORTED else _SAME_FORECAST)
        )


class Case(Figures, frozen=True, kw_only=True):
    """A row of the view `exceptions`."""

    series: str
    date: dt.date
    model: str
    level: float | None
    unit: str | None
    state: State
    cause: Cause | None
    due: dt.date | None
    note: str | None
    """The explanation, or else the latest note on the day."""
    explained_by: str | None
    explained_at: dt.datetime | None
    approved_by: str | None
    """Who approved or disregarded it."""
    approved_at: dt.datetime | None
    revision: int
    """Rises with each step. A historical exception has 0."""

    @property
    def figures(self) -> Figures:
        return Figures(**{name: getattr(self, name) for name in Figures.__struct_fields__})

    @property
    def loss_over_var(self) -> float | None:
        """Of the greater loss."""
        losses = [each for each in (self.loss, self.hypothetical_loss) if each is not None]
        return max(losses) / self.var if losses and self.var and self.var > 0 else None

    @property
    def gap(self) -> float | None:
        """Actual less hypothetical P&L: what trading within the day, fees and reserves added."""
        if self.loss is None or self.hypothetical_loss is None:
            return None
        return self.hypothetical_loss - self.loss

    def is_overdue(self, today: dt.date) -> bool:
        return self.state == "open" and self.due is not None and today > self.due


class CaseRecord(msgspec.Struct, frozen=True, kw_only=True):
    """What is stored of a case. The audit log holds a copy after each step."""

    series_id: int
    date: dt.date
    revision: int
    state: State
    model: str
    level: float | None
    due: dt.date
    cause: Cause | None = None
    note_id: int | None = None
    explained_by: str | None = None
    explained_at: dt.datetime | None = None
    approved_by: str | None = None
    approved_at: dt.datetime | None = None
    figures: Figures | None = None
    """As they were explained."""


def _close(one: float | None, other: float | None, tolerance: float) -> bool:
    return one is other if one is None or other is None else math.isclose(one, other, rel_tol=tolerance)
