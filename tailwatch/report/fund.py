"""A fund's VaR against its limit through the period, and whether its exceptions call for a report."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from monitor.backtests.traffic_light import BASEL_LEVEL
from monitor.series.plan import Plan
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from monitor.store.tracks import load_track
from tailwatch.analysis.reservations import Evidence
from tailwatch.report.zones import TrafficLight, WindowZone

Row = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Excess:
    """A run of closes over the limit, from wherever it began to its last one in the period."""

    since: str
    until: str
    business_days: int
    highest_used: float | None
    """Within the period."""
    escalated: bool


@dataclass(frozen=True, slots=True)
class LimitHistory:
    last: Row
    """The period's last row of `fund_limits`."""
    lowest: float | None
    mean: float | None
    highest: float | None
    days_over: int
    days_unknown: int
    excesses: list[Excess]


@dataclass(frozen=True, slots=True)
class ReportDue:
    """The primary's count passed the regime's figure on a day of the period."""

    above: int
    last: WindowZone
    """On the last such day."""
    stands: bool
    """Whether it is still above at the period's end."""
    since: dt.date
    """Where the window of the first such day begins."""


def limit_history(connection: Connection, scope: Filters) -> LimitHistory | None:
    rows = list(read_view(connection, "fund_limits", scope))
    if not rows:
        return None
    runs: dict[str, list[Row]] = {}
    for row in rows:
        if row["days_over"]:
            runs.setdefault(row["over_since"], []).append(row)
    used = _used(rows)
    return LimitHistory(
        last=rows[-1],
        lowest=min(used, default=None),
        mean=fmean(used) if used else None,
        highest=max(used, default=None),
        days_over=sum(row["state"] == "over" for row in rows),
        days_unknown=sum(row["state"] == "unknown" for row in rows),
        excesses=[
            Excess(
                since,
                run[-1]["date"],
                run[-1]["days_over"],
                max(_used(run), default=None),
                bool(run[-1]["escalated"]),
            )
            for since, run in runs.items()
        ],
    )


def report_due(connection: Connection, plan: Plan, scope: Filters, evidence: Evidence) -> ReportDue | None:
    """On the headline count, whichever model and level are under review."""
    regime = plan.regime
    if regime is None or regime.report_above is None:
        return None
    for row in read_view(connection, "last_status", Filters(scope.series), is_headline=[1]):
        # The rule's figure is for 99%. The user's own is for whichever level leads.
        if row["level"] == BASEL_LEVEL or "report_above" in regime.changed:
            track = Track(row["model"], row["level"], 1)
            light = TrafficLight(
                load_track(connection, row["series"], *track), track, plan.window, None, evidence
            )
            dates = light.dates_above(regime.report_above, scope.start, scope.end)
            if dates and (first := light.on(dates[0])) and (last := light.on(dates[-1])):
                stands = last == light.on(scope.end or dt.date.max)
                return ReportDue(regime.report_above, last, stands, first.first_date)
    return None


def _used(rows: Sequence[Row]) -> list[float]:
    return [row["used"] for row in rows if row["used"] is not None]
