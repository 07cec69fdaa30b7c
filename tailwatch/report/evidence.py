"""What keeps a low count of exceptions from being a plain green."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.backtests.traffic_light import Zone
from monitor.series.calendar import BusinessCalendar
from monitor.store.doubts import DoubtedSpan
from schemas.arrays import to_day
from schemas.settings import REPORTED

Reservation = Literal["unit in doubt", "provisional", "no calendar"]

_MEANINGS: dict[Reservation, str] = {
    "unit in doubt": (
        "The reported VaR or ES seems to be in another unit than its values, so its count of exceptions "
        "says nothing. Send those {period}s again in one unit."
    ),
    "provisional": "The window has yet to fill, so the zone is provisional.",
    "no calendar": "Absent {period}s could not be counted, as no calendar covers the period.",
}


@dataclass(frozen=True, slots=True)
class Evidence:
    """Of one series, through its history."""

    calendar: BusinessCalendar | None
    doubts: Sequence[DoubtedSpan]

    def reservations(self, model: str, first: dt.date, last: dt.date, is_young: bool) -> list[Reservation]:
        """On a model's count from `first` to `last`, the gravest first."""
        ends = np.array([to_day(first), to_day(last)])
        found: dict[Reservation, bool] = {
            "unit in doubt": model == REPORTED and any(span.touches(first, last) for span in self.doubts),
            "provisional": is_young,
            "no calendar": not (self.calendar and self.calendar.knows(ends).all()),
        }
        return [name for name, holds in found.items() if holds]


def meaning(reservation: Reservation, period: str) -> str:
    return _MEANINGS[reservation].format(period=period)


def believed(zone: Zone | None, reservations: Sequence[Reservation]) -> Zone | None:
    """As in `status`: a VaR in the wrong unit may never be exceeded, so it can fail but not pass."""
    return None if zone == "green" and "unit in doubt" in reservations else zone
