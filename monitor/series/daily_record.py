"""A series day by day, with the days and the figures that are missing."""

from dataclasses import dataclass, field, replace

import msgspec
import numpy as np

from monitor.backtests import frtb
from monitor.backtests.traffic_light import BASEL_LEVEL
from monitor.series.calendar import BusinessCalendar
from monitor.series.counting import Counting
from monitor.series.inputs import HYPOTHETICAL, PRICE, RISK_THEORETICAL, Inputs, var_key, var_level
from monitor.series.results import MissingDay
from monitor.wording import level_text
from schemas.arrays import Bools, Floats, Ints

ACTUAL_PNL, HYPOTHETICAL_PNL = "P&L", "hypothetical P&L"
"""How missing figures are named, beside `var_name`."""

_NEVER_EXCEEDED = np.finfo(float).max


def var_name(level: float) -> str:
    return f"{level_text(level)} VaR"


@dataclass(frozen=True, slots=True)
class DailyRecord:
    """A row for each day that came, and under a calendar for each business day between that did not.

    A figure is missing only after its column first came, and never on a day that the calendar closes.
    """

    days: Ints
    actual: Floats
    columns: dict[str, Floats]
    absent: Bools
    closed: Bools
    first_given: dict[str, int]
    calendar: BusinessCalendar | None
    counting: Counting = field(default_factory=Counting)

    @classmethod
    def of(
        cls, inputs: Inputs, first_given: dict[str, int], calendar: BusinessCalendar | None
    ) -> "DailyRecord":
        days, actual = inputs.days, inputs.values
        columns = {key: inputs.column(key) for key in first_given if key != PRICE}
        nothing = np.zeros(len(days), np.bool_)
        closed = ~calendar.is_open(days) if calendar else nothing
        record = cls(days, actual, columns, nothing, closed, first_given, calendar)
        if (blank := np.isnan(actual)).any():
            first_price = ~np.isnan(inputs.column(PRICE))
            record = record[~(blank & (first_price | closed) & np.isnan(inputs.column(HYPOTHETICAL)))]
        if calendar and len(days):
            due = calendar.between(int(days[0]), int(days[-1]))
            absent = due[(days[np.searchsorted(days, due)] != due) & calendar.knows(due)]
            return record._with(absent) if len(absent) else record
        return record

    @classmethod
    def whole(cls, inputs: Inputs, calendar: BusinessCalendar | None) -> "DailyRecord":
        """From a series' whole history."""
        keys = [key for key in inputs.extra if var_level(key) or key in (HYPOTHETICAL, RISK_THEORETICAL)]
        given = {key: inputs.days[~np.isnan(inputs.extra[key])] for key in keys}
        return cls.of(inputs, {key: int(days[0]) for key, days in given.items() if len(days)}, calendar)

    def __len__(self) -> int:
        return len(self.days)

    def __getitem__(self, rows: slice | Bools) -> "DailyRecord":
        return DailyRecord(
            self.days[rows],
            self.actual[rows],
            {key: column[rows] for key, column in self.columns.items()},
            self.absent[rows],
            self.closed[rows],
            self.first_given,
            self.calendar,
            self.counting,
        )

    def since(self, day: int) -> "DailyRecord":
        first = int(self.days.searchsorted(day))
        return self[first:] if first else self

    def until(self, day: int) -> "DailyRecord":
        """As it stood on that day, without the columns that came later."""
        given = {key: first for key, first in self.first_given.items() if first <= day}
        return replace(self[: int(self.days.searchsorted(day, "right"))], first_given=given)

    def desk(self) -> "DailyRecord | None":
        """The days since the first VaR at a level of the FRTB desk test; None where none came."""
        starts = [self.first_given[key] for key in map(var_key, frtb.DESK_LIMITS) if key in self.first_given]
        return self.since(min(starts)) if starts else None

    @property
    def counted_by(self) -> str | None:
        """The calendar by which absent days were counted; None where some could not be."""
        return self.calendar.name if self.calendar and self.calendar.knows(self.days).all() else None

    def pnl(self) -> Floats:
        return self._excused(self.actual, 0.0)

    def hypothetical(self) -> Floats | None:
        """Before it first came, the actual P&L stands for it."""
        column = self.column(HYPOTHETICAL, self.actual)
        return None if column is None else self._excused(column, 0.0)

    def var(self, level: float) -> Floats | None:
        column = self.column(var_key(level), _NEVER_EXCEEDED)
        if column is not None and self.counting.disregarded:
            column = np.where(self.counting.is_disregarded(self.days), _NEVER_EXCEEDED, column)
        return None if column is None else self._excused(column, _NEVER_EXCEEDED)

    def column(self, key: str, before: Floats | float) -> Floats | None:
        """Days before the column first came take the value `before`."""
        if key not in self.first_given:
            return None
        if not len(self) or self.first_given[key] <= self.days[0]:
            return self.columns[key]
        return np.where(self.days < self.first_given[key], before, self.columns[key])

    def levels(self) -> list[float]:
        """Those at which a VaR is due each day, highest first: the desk test's, or else all that came."""
        given = sorted(filter(None, map(var_level, self.first_given)), reverse=True)
        return [level for level in given if level in frtb.DESK_LIMITS] or given

    def lacking(self) -> dict[str, Bools]:
        """By the name of each figure, the days that lack it."""
        figures = {ACTUAL_PNL: self.actual, HYPOTHETICAL_PNL: self.column(HYPOTHETICAL, 0.0)}
        figures |= {var_name(level): self.column(var_key(level), 0.0) for level in self.levels()}
        return {name: np.isnan(each) & ~self.closed for name, each in figures.items() if each is not None}

    def missing_rows(self) -> Ints:
        due = [key for key in (HYPOTHETICAL, *map(var_key, self.levels())) if key in self.first_given]
        lacks = np.isnan(self.actual)
        for key in due:
            lacks |= np.isnan(self.columns[key]) & (self.days >= self.first_given[key])
        return (lacks & ~self.closed).nonzero()[0]

    def missing_days(self) -> list[MissingDay]:
        rows = self.missing_rows()
        lacking = self.lacking() if len(rows) else {}
        return [
            MissingDay(
                int(self.days[row]),
                int(self.absent[row]),
                ", ".join(name for name, days in lacking.items() if days[row]),
            )
            for row in rows
        ]

    def assess(self, days: int = frtb.DESK_WINDOW) -> frtb.Desk:
        """The FRTB figures of the last `days` of a `desk`."""
        period = self[-days:] if days < len(self) else self
        var_99, var_975 = map(period.var, frtb.DESK_LIMITS)
        pnls = period.pnl(), period.hypothetical(), period.risk_theoretical()
        desk = frtb.assess_desk(*pnls, var_99, var_975, self.counting.desk_limits)
        if self.counting.disregarded:
            whole = replace(period, counting=Counting()).assess(days)
            desk = msgspec.structs.replace(
                desk,
                missing=whole.missing,
                all_exceptions_99=whole.exceptions_99,
                all_exceptions_975=whole.exceptions_975,
            )
        if desk.multiplier and desk.exceptions_99 is not None and self.counting.regime:
            own = self.counting.frtb_multiplier(desk.exceptions_99, frtb.DESK_WINDOW, BASEL_LEVEL)
            desk = msgspec.structs.replace(desk, multiplier=own)
        covered = desk.covered
        if covered:  # what stands in for a column before it first came can fail a desk, but not pass it
            keys = (HYPOTHETICAL, *map(var_key, frtb.DESK_LIMITS))
            covered = len(period.since(max(self.first_given[key] for key in keys)))
        passes = None if desk.passes and covered < frtb.DESK_WINDOW else desk.passes
        return msgspec.structs.replace(desk, passes=passes, covered=covered, calendar=period.counted_by)

    def risk_theoretical(self) -> Floats | None:
        """NaN, too, where a closed or disregarded day has no hypothetical P&L to set it against."""
        column = self.column(RISK_THEORETICAL, np.nan)
        if column is None or HYPOTHETICAL not in self.columns:
            return column
        return self._where_excused(self.columns[HYPOTHETICAL], np.nan, column)

    def _excused(self, figures: Floats, harmless: float) -> Floats:
        return self._where_excused(figures, harmless, figures)

    def _where_excused(self, figures: Floats, then: float, otherwise: Floats) -> Floats:
        """Nothing is missing from a closed or a disregarded day."""
        if not (self.calendar or self.counting.disregarded):
            return otherwise
        excused = self.closed
        if self.counting.disregarded:
            excused = excused | self.counting.is_disregarded(self.days)
        return np.where(excused & np.isnan(figures), then, otherwise)

    def _with(self, absent: Ints) -> "DailyRecord":
        at = self.days.searchsorted(absent)
        return DailyRecord(
            np.insert(self.days, at, absent),
            np.insert(self.actual, at, np.nan),
            {key: np.insert(column, at, np.nan) for key, column in self.columns.items()},
            np.insert(self.absent, at, True),
            np.insert(self.closed, at, False),
            self.first_given,
            self.calendar,
        )
