"""Why a zone may not be taken at its word. A green one with any reservation is not drawn in green."""

from collections.abc import Mapping
from typing import Any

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


def period_reservations(status: Mapping[str, Any], result: StoredBacktest, window: int) -> list[str]:
    """The same for the zone of a chosen period, in which only a desk's missing days are known."""
    own = {"n": result.backtest.n, "provisional": result.backtest.n < window, "period": result.period}
    if desk := result.frtb and result.frtb.whole:
        own |= {"missing": desk.missing, "calendar": desk.calendar}
    return reservations({**status, "missing": 0, **own, "doubt": result.doubt})
