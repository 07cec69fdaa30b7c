"""`overdue` and `report_due`: what a person owes. Each is one lasting condition of a series."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

from monitor.wording import counted, level_text
from schemas.alerts import Alert, AlertKind, Severity, alert_id
from schemas.regimes import Regime

_DATES_NAMED, _DATES_LISTED = 3, 100


class OverdueCase(NamedTuple):
    date: dt.date
    due: dt.date


class HeadlineCount(NamedTuple):
    series: str
    date: dt.date
    model: str
    level: float
    exceptions: int
    n: int
    report_due: bool


def overdue_alert(
    series: str, cases: Sequence[OverdueCase], severity: Severity, last: Alert | None, today: dt.date
) -> Alert | None:
    """It fires again when a further case falls overdue, and resolves when none is left."""
    told = last.payload["dates"] if last and last.is_firing else []
    dates = [str(case.date) for case in cases]
    if not dates and last and last.is_firing:
        message = f"{series} on {today}: no explanation is overdue any more."
        return _alert(series, today, "overdue", last.severity, message, False, last, {"dates": []})
    if set(dates[-_DATES_LISTED:]) <= set(told) or (len(told) == _DATES_LISTED and dates[-1] in told):
        return None
    named = ", ".join(dates[:_DATES_NAMED]) + ", …" * (len(dates) > _DATES_NAMED)
    due = min(case.due for case in cases)
    message = (
        f"{series} on {today}: the exception of {named} was to be explained by {due}."
        if len(dates) == 1
        else f"{series} on {today}: {len(dates):,} exceptions ({named}) are unexplained, one since {due}."
    )
    payload: dict[str, object] = {"dates": dates[-_DATES_LISTED:], "cases": len(dates), "due": str(due)}
    return _alert(series, today, "overdue", severity, message, True, last, payload)


def report_alert(count: HeadlineCount, regime: Regime | None, last: Alert | None) -> Alert | None:
    if count.report_due == bool(last and last.is_firing):
        return None
    news = "no report is called for any more"
    if count.report_due and regime:
        news = f"more than {regime.report_above} call for a report under {regime.name}"
    message = (
        f"{count.series} on {count.date}: {counted(count.exceptions, 'exception')} of "
        f"{level_text(count.level)} VaR ({count.model}) in the last {counted(count.n, 'day')}; {news}."
    )
    payload: dict[str, object] = {"exceptions": count.exceptions, "n": count.n}
    payload |= {"regime": regime and regime.name, "limit": regime and regime.report_above}
    return _alert(count.series, count.date, "report_due", "high", message, count.report_due, last, payload)


def _alert(
    series: str,
    date: dt.date,
    kind: AlertKind,
    severity: Severity,
    message: str,
    fires: bool,
    last: Alert | None,
    figures: dict[str, object],
) -> Alert:
    # A condition's state is that of its latest date, which an undo must not take back.
    date = max(date, last.date) if last else date
    return Alert(
        id=alert_id(series, date, kind, last.id if last else None),
        series=series,
        date=date,
        kind=kind,
        severity=severity,
        message=message,
        payload={"condition": kind, "state": "firing" if fires else "resolved", **figures},
    )
