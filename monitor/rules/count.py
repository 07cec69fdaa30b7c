"""The count that the alerts quote: the higher of those on actual and on hypothetical P&L."""

import math
from dataclasses import dataclass

from monitor.backtests.traffic_light import ZONES
from monitor.rules.alerter import Alerter
from monitor.series.results import StatusColumn as S
from monitor.tracks.scoreboard import Scored
from monitor.wording import counted


@dataclass(slots=True)
class Count:
    """One track's window at the end of a day."""

    day: int
    n: int
    exceptions: int
    zone: int
    actual: int
    hypothetical: int | None = None

    @classmethod
    def of(cls, scored: Scored, row: int, slot: int) -> "Count":
        own = scored.status[row + 1, slot].tolist()
        zone = 0 if math.isnan(own[S.ZONE]) else int(own[S.ZONE])
        count = cls(
            int(scored.days[row]), int(own[S.N]), int(own[S.EXCEPTIONS]), zone, int(own[S.EXCEPTIONS])
        )
        if scored.hypothetical and (other := cls.of(scored.hypothetical, row, slot)).n:
            count.hypothetical, count.zone = other.exceptions, max(zone, other.zone)
            if other.exceptions > count.actual or not count.n:
                count.n, count.exceptions = other.n, other.exceptions
        return count

    def text(self, alerter: Alerter, of: str = "") -> str:
        span = counted(self.n, alerter.period(self.day))
        text = f"{counted(self.exceptions, 'exception')}{of} in the last {span}"
        if self.hypothetical is None:
            return text
        return f"{text} ({self.actual} on actual and {self.hypothetical} on hypothetical P&L)"

    def figures(self) -> dict[str, object]:
        figures: dict[str, object] = {"exceptions": self.exceptions, "n": self.n, "zone": ZONES[self.zone]}
        if self.hypothetical is not None:
            figures |= {"actual_exceptions": self.actual, "hypothetical_exceptions": self.hypothetical}
        return figures
