"""`zone_change`, `coverage` and `clustering`: the primary's rolling backtest changed its verdict."""

from monitor.backtests.traffic_light import ZONES
from monitor.rules.alerter import Alerter
from monitor.rules.caveats import day_caveat
from monitor.rules.count import Count
from monitor.rules.primary import Lead
from monitor.series.memory import Memory
from monitor.series.results import StatusColumn as S
from monitor.tracks.scoreboard import Scored
from monitor.tracks.scoring import ACCEPT_ABOVE, REJECT_BELOW
from monitor.wording import level_text
from schemas.alerts import AlertKind, Severity
from schemas.arrays import to_date

_SEVERITY_OF_ZONE: tuple[Severity, ...] = ("low", "medium", "high")
_TESTS: tuple[tuple[AlertKind, str, S], ...] = (
    ("coverage", "Kupiec's", S.KUPIEC_LR),
    ("clustering", "Christoffersen's", S.IND_LR),
)


def tell_verdicts(alerter: Alerter, memory: Memory, scored: Scored, row: int, lead: Lead) -> None:
    """A test's condition fires while it rejects on either P&L."""
    count = Count.of(scored, row, lead.slot)
    if not count.n:
        return
    if count.zone != memory.zone:
        before, memory.zone = memory.zone, count.zone
        _tell_zone(alerter, scored, row, lead, count, before)
    statuses = {pnl: side.status[row + 1, lead.slot].tolist() for pnl, side in scored.sides().items()}
    for kind, test, at in _TESTS:
        p_value, pnl = min((status[at + 1], pnl) for pnl, status in statuses.items() if status[S.N])
        firing, status = alerter.is_firing(kind), statuses[pnl]
        if p_value > ACCEPT_ABOVE if firing else p_value < REJECT_BELOW:
            verdict = "no longer rejects" if firing else f"finds {_finding(kind, status, lead)}"
            verdict += f" on {pnl} P&L" if scored.hypothetical and not firing else ""
            message = (
                f"{alerter.lead_in(count.day)} {test} test {verdict} (p = {p_value:.2g}), "
                f"with {count.text(alerter, of_var(lead))}."
            )
            payload = {"statistic": status[at], "p_value": p_value, **count.figures()}
            payload |= {"pnl": pnl} if scored.hypothetical else {}
            alerter.toggle(kind, count.day, kind, "low", message, payload, lead.model, lead.level)


def of_var(lead: Lead) -> str:
    return f" of {level_text(lead.level)} VaR ({lead.model})"


def _tell_zone(alerter: Alerter, scored: Scored, row: int, lead: Lead, count: Count, before: int) -> None:
    message = (
        f"{alerter.series} moved from the {ZONES[before]} to the {ZONES[count.zone]} zone on "
        f"{to_date(count.day)}: {count.text(alerter, of_var(lead))}."
    )
    var = float(scored.var[row, lead.slot])
    exceeded = bool(scored.realized[row, lead.slot] < -var)
    if count.zone > before and (caveat := day_caveat(alerter.recent, count.day, var, exceeded)):
        message += f" {caveat}"
    payload = {"condition": "zone", "state": "firing" if count.zone else "resolved"}
    figures = {**payload, "from": ZONES[before], "to": ZONES[count.zone], **count.figures()}
    severity = _SEVERITY_OF_ZONE[max(count.zone, before)]
    alerter.tell(count.day, "zone_change", severity, message, figures, lead.model, lead.level)


def _finding(kind: AlertKind, status: list[float], lead: Lead) -> str:
    if kind == "clustering":
        return "that exceptions depend on the one before"
    return f"too {'many' if status[S.EXCEPTIONS] > status[S.N] * (1 - lead.level) else 'few'} exceptions"
