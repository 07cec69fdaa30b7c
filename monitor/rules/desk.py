"""`desk_limit` and `attribution`: the FRTB desk tests on the user's own forecasts."""

import numpy as np

from monitor.backtests import frtb
from monitor.rules.alerter import Alerter
from monitor.series.daily_record import DailyRecord
from monitor.series.memory import Memory
from monitor.wording import counted, level_text
from schemas.arrays import Ints, to_date
from schemas.settings import REPORTED

_ATTRIBUTION = "attribution"
_DAYS_OUT_OF_RED = 10
"""Red attribution resolves on turning green, or after so many days out of red, so that it does not flap."""


def tell_desk(alerter: Alerter, memory: Memory, desk: DailyRecord, first_new_day: int) -> None:
    """Days that never came are judged with the next one that did."""
    first = int(desk.days.searchsorted(first_new_day))
    rows = first + (~desk.absent[first:]).nonzero()[0]
    _tell_limits(alerter, desk, rows)
    _tell_attribution(alerter, memory, desk, rows)


def _tell_limits(alerter: Alerter, desk: DailyRecord, rows: Ints) -> None:
    """Each level fires by itself, and none resolves while another is over its limit."""
    actual, hypothetical = desk.pnl(), desk.hypothetical()
    counts = {
        level: frtb.running_exceptions(actual, hypothetical, var)
        for level in frtb.DESK_LIMITS
        if (var := desk.var(level)) is not None
    }
    # A verdict can change only on a day that is over a limit, on the one after it, or on the first.
    if len(rows) > 1:
        is_over = (
            np.sum([each[rows] > desk.counting.desk_limits[level] for level, each in counts.items()], 0) > 0
        )
        rows = rows[is_over | np.concatenate([[True], is_over[:-1]])]
    for row in rows.tolist():
        over = [level for level in counts if counts[level][row] > desk.counting.desk_limits[level]]
        for level in over or counts:
            if alerter.is_firing(f"desk_limit:{level}") != bool(over):
                _tell_limit(alerter, desk[: row + 1], level, int(counts[level][row]))


def _tell_limit(alerter: Alerter, desk: DailyRecord, level: float, count: int) -> None:
    day, limit, found = int(desk.days[-1]), desk.counting.desk_limits[level], desk.assess()
    news = {"fails": "fails", "passes": "again passes", "incomplete": "is back within the limits of"}
    notes = [] if found.verdict == "fails" else found.reservations()
    message = (
        f"{alerter.series} {news[found.verdict]} the FRTB desk test on {to_date(day)}: "
        f"{counted(count, 'exception')} of {level_text(level)} VaR in the last "
        f"{counted(found.n, alerter.period(day))}, against a limit of {limit}."
    )
    payload: dict[str, object] = {"exceptions": count, "limit": limit}
    payload |= {"missing": found.missing, "verdict": found.verdict}
    message = " ".join([message, *notes])
    alerter.toggle(f"desk_limit:{level}", day, "desk_limit", "high", message, payload, REPORTED, level)


def _tell_attribution(alerter: Alerter, memory: Memory, desk: DailyRecord, rows: Ints) -> None:
    hypothetical, theoretical = desk.hypothetical(), desk.risk_theoretical()
    if hypothetical is None or theoretical is None:
        return
    for row in rows.tolist():
        window, day = slice(max(0, row + 1 - frtb.DESK_WINDOW), row + 1), int(desk.days[row])
        found = frtb.attribute_pnl(hypothetical[window], theoretical[window])
        if alerter.is_firing(_ATTRIBUTION):
            memory.days_out_of_red = 0 if found.zone == "red" else memory.days_out_of_red + 1
            if found.zone != "green" and memory.days_out_of_red < _DAYS_OUT_OF_RED:
                continue
        elif found.zone != "red":
            continue
        memory.days_out_of_red = 0
        news = "can no longer be judged"
        if found.zone:
            spearman = "undefined" if found.spearman is None else f"{found.spearman:.3f}"
            news = (
                f"is {'red' if found.zone == 'red' else f'back to {found.zone}'}: over "
                f"{counted(found.n, alerter.period(day))}, Spearman's correlation is {spearman} (red below "
                f"{float(frtb.SPEARMAN_RED):.2f}) and the KS distance {found.ks:.3f} (red above "
                f"{float(frtb.KS_RED):.2f})"
            )
        payload: dict[str, object] = {"spearman": found.spearman, "ks": found.ks, "zone": found.zone}
        message = f"{alerter.lead_in(day)} P&L attribution {news}."
        alerter.toggle(_ATTRIBUTION, day, "attribution", "high", message, payload, REPORTED)
