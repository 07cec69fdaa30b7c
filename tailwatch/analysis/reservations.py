"""Why a zone may not be taken at its word. A green one with any reservation is not drawn in green.

Each reservation is a few words. The dashboard finds them from `status`, and the report, which may end on
any day, from a series' `Evidence`. Both go by `_reservations`.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from monitor.backtests.traffic_light import Zone
from monitor.series.daily_record import DailyRecord
from monitor.series.plan import Plan
from monitor.store.doubts import DoubtedSpan
from monitor.wording import counted
from schemas.arrays import to_day
from schemas.settings import REPORTED
from tailwatch.analysis.stored_backtests import StoredBacktest

IN_DOUBT = "unit in doubt"
PROVISIONAL = "provisional"
NO_CALENDAR = "no calendar"
_NOT_RECOUNTED = "as counted by 0.1.0"

_MEANINGS = {
    IN_DOUBT: (
        "The reported VaR or ES seems to be in another unit than its values, so its count of exceptions "
        "says nothing. Send those {period}s again in one unit."
    ),
    PROVISIONAL: "The count covers less than a full window, so the zone is provisional.",
    NO_CALENDAR: "Absent {period}s could not be counted, as no calendar covers the period.",
    _NOT_RECOUNTED: "The series has had no {period} since the upgrade.",
}
_OF_MISSING = "A {period} that lacks its value or its VaR could hide an exception."


def meaning(reservation: str, period: str) -> str:
    return _MEANINGS.get(reservation, _OF_MISSING).format(period=period)


def believed(zone: Zone | None, reservations: Sequence[str]) -> Zone | None:
    """As in `status`: a VaR in the wrong unit may never be exceeded, so it can fail but not pass."""
    return None if zone == "green" and IN_DOUBT in reservations else zone


def status_reservations(status: Mapping[str, Any]) -> list[str]:
    """On the zone in a row of the view `status`."""
    if not status.get("n"):
        return [IN_DOUBT] if status.get("doubt") else []
    found = _reservations(
        status["model"],
        status["period"] or "day",
        in_doubt=bool(status["doubt"]),
        is_short=bool(status["provisional"]),
        missing=status["missing"] or 0,
        has_regime=bool(status["regime"]),
        has_calendar=status["calendar"] is not None,
    )
    return found if status["period"] else [*found, _NOT_RECOUNTED]


def period_reservations(status: Mapping[str, Any], result: StoredBacktest, window: int) -> list[str]:
    """On the zone of a chosen period, in which only a desk's missing days are known."""
    own = {"n": result.backtest.n, "provisional": result.backtest.n < window, "period": result.period}
    if desk := result.frtb and result.frtb.whole:
        own |= {"missing": desk.missing, "calendar": desk.calendar}
    return status_reservations({**status, "missing": 0, **own, "doubt": result.doubt})


@dataclass(frozen=True, slots=True)
class Evidence:
    """What one series' counts rest on, through its history."""

    plan: Plan
    period: str
    record: DailyRecord
    doubts: Sequence[DoubtedSpan]

    def has_calendar(self, first: dt.date, last: dt.date) -> bool:
        calendar = self.plan.calendar
        return bool(calendar and calendar.knows(np.array([to_day(first), to_day(last)])).all())

    def missing_in_window(self, date: dt.date, window: int) -> int:
        return len(self.record.until(to_day(date))[-window:].missing_rows())

    def missing_between(self, first: dt.date, last: dt.date) -> int:
        days = self.record.days[self.record.missing_rows()]
        return int(((to_day(first) <= days) & (days <= to_day(last))).sum())

    def reservations(
        self, model: str, first: dt.date, last: dt.date, *, is_short: bool, missing: int
    ) -> list[str]:
        """On a model's count from `first` to `last`."""
        return _reservations(
            model,
            self.period,
            in_doubt=model == REPORTED and any(span.touches(first, last) for span in self.doubts),
            is_short=is_short,
            missing=missing,
            has_regime=self.plan.regime is not None,
            has_calendar=self.has_calendar(first, last),
        )


def _reservations(
    model: str,
    period: str,
    *,
    in_doubt: bool,
    is_short: bool,
    missing: int,
    has_regime: bool,
    has_calendar: bool,
) -> list[str]:
    """The gravest first. Only a reported VaR or a regime owes a figure on every business day."""
    found = {
        IN_DOUBT: in_doubt,
        PROVISIONAL: is_short,
        f"{counted(missing, period)} missing": missing > 0,
        NO_CALENDAR: not has_calendar and (model == REPORTED or has_regime),
    }
    return [words for words, holds in found.items() if holds]
