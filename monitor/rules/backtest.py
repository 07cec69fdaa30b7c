"""`zone_change`, `coverage` and `clustering`: the primary's rolling backtest changed its verdict."""

import math

from monitor.backtests.traffic_light import ZONES
from monitor.rules.alerter import Alerter
from monitor.rules.primary import Lead
from monitor.series.memory import Memory
from monitor.series.results import StatusColumn as S
from monitor.tracks.scoreboard import Scored
from monitor.tracks.scoring import ACCEPT_ABOVE, REJECT_BELOW
from monitor.wording import counted, level_text
from schemas.alerts import AlertKind, Severity
from schemas.arrays import to_date

_SEVERITY_OF_ZONE: tuple[Severity, ...] = ("low", "medium", "high")


def tell_verdicts(alerter: Alerter, memory: Memory, scored: Scored, row: int, lead: Lead) -> None:
    status = scored.status[row + 1, lead.slot].tolist()
    if math.isnan(status[S.ZONE]):
        return
    day, zone = int(scored.days[row]), int(status[S.ZONE])
    if zone != memory.zone:
        before, memory.zone = memory.zone, zone
        message = (
            f"{alerter.series} moved from the {ZONES[before]} to the {ZONES[zone]} zone on {to_date(day)}: "
            f"{_count(status, lead)}."
        )
        payload = {"condition": "zone", "state": "firing" if zone else "resolved"}
        figures = {**payload, "from": ZONES[before], "to": ZONES[zone], **_figures(status)}
        severity = _SEVERITY_OF_ZONE[max(zone, before)]
        alerter.tell(day, "zone_change", severity, message, figures, lead.model, lead.level)
    if _turns(alerter, "coverage", status[S.KUPIEC_P]):
        expected = status[S.N] * (1 - lead.level)
        finding = "too many exceptions" if status[S.EXCEPTIONS] > expected else "too few exceptions"
        _tell_test(alerter, "coverage", "Kupiec's", finding, day, status, S.KUPIEC_LR, lead)
    if _turns(alerter, "clustering", status[S.IND_P]):
        finding = "that exceptions depend on the day before"
        _tell_test(alerter, "clustering", "Christoffersen's", finding, day, status, S.IND_LR, lead)


def _turns(alerter: Alerter, condition: str, p_value: float) -> bool:
    return p_value > ACCEPT_ABOVE if alerter.is_firing(condition) else p_value < REJECT_BELOW


def _tell_test(
    alerter: Alerter,
    kind: AlertKind,
    test: str,
    finding: str,
    day: int,
    status: list[float],
    at: S,
    lead: Lead,
) -> None:
    statistic, p_value = status[at], status[at + 1]
    verdict = "no longer rejects" if alerter.is_firing(kind) else f"finds {finding}"
    message = (
        f"{alerter.lead_in(day)} {test} test {verdict} (p = {p_value:.2g}), with {_count(status, lead)}."
    )
    payload = {"statistic": statistic, "p_value": p_value, **_figures(status)}
    alerter.toggle(kind, day, kind, "low", message, payload, lead.model, lead.level)


def _count(status: list[float], lead: Lead) -> str:
    return (
        f"{counted(int(status[S.EXCEPTIONS]), 'exception')} of {level_text(lead.level)} VaR ({lead.model}) "
        f"in the last {counted(int(status[S.N]), 'day')}"
    )


def _figures(status: list[float]) -> dict[str, object]:
    return {
        "exceptions": int(status[S.EXCEPTIONS]),
        "n": int(status[S.N]),
        "zone": ZONES[int(status[S.ZONE])],
    }
