"""Why a zone may not be taken at its word. A green one with any reservation is not drawn in green."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from monitor.rules.reported import UNIT_CONDITION
from monitor.store.database import Connection
from monitor.store.funds import standing_alerts
from monitor.wording import counted
from schemas.settings import REPORTED
from tailwatch.analysis.stored_backtests import StoredBacktest

IN_DOUBT = "unit of VaR in doubt"


def reservations(status: Mapping[str, Any]) -> list[str]:
    """A few words for each, from a row of the view `status`."""
    found = [IN_DOUBT] if status.get("doubt") else []
    if not status.get("n"):
        return found
    if status["provisional"]:
        found.append("provisional")
    if status["period"] is None:
        found.append("as counted by 0.1.0")
    if status["missing"]:
        found.append(f"{counted(status['missing'], status['period'] or 'day')} missing")
    if status["calendar"] is None and (status["model"] == REPORTED or status["regime"]):
        found.append("absent days not counted")
    return found


def period_reservations(
    connection: Connection, status: Mapping[str, Any], result: StoredBacktest, window: int
) -> list[str]:
    """The same for the zone of a chosen period, in which only a desk's missing days are known."""
    own = {"n": result.backtest.n, "provisional": result.backtest.n < window, "period": result.period}
    if desk := result.frtb and result.frtb.whole:
        own |= {"missing": desk.missing, "calendar": desk.calendar}
    return reservations({**status, "missing": 0, **own, "doubt": _was_in_doubt(connection, result)})


def _was_in_doubt(connection: Connection, result: StoredBacktest) -> bool:
    """The alert names the first day of a wrong unit, and resolves on the first that is sound again."""
    if result.model != REPORTED or result.first_date is None or result.date is None:
        return False
    spans: list[tuple[dt.date, dt.date]] = []
    for alert in standing_alerts(connection, result.series, [UNIT_CONDITION], None):
        if alert.is_firing:
            spans.append((dt.date.fromisoformat(alert.payload["from"]), dt.date.max))
        elif spans:
            spans[-1] = (spans[-1][0], alert.date)
    return any(first <= result.date and result.first_date < end for first, end in spans)
