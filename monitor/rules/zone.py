"""`zone_change`: the primary's traffic light moved."""

from monitor.backtests.traffic_light import ZONES
from monitor.rules.alerter import Alerter
from monitor.rules.caveats import day_caveat
from monitor.rules.count import Count
from monitor.rules.primary import Lead
from monitor.series.memory import Memory
from monitor.tracks.scoreboard import Scored
from schemas.alerts import Severity
from schemas.arrays import to_date

_SEVERITY_OF_ZONE: tuple[Severity, ...] = ("low", "medium", "high")


def tell_zone(alerter: Alerter, memory: Memory, scored: Scored, row: int, lead: Lead) -> None:
    count = Count.of(scored, row, lead.slot)
    if not count.n or count.zone == memory.zone:
        return
    before, memory.zone = memory.zone, count.zone
    message = (
        f"{alerter.series} moved from the {ZONES[before]} to the {ZONES[count.zone]} zone on "
        f"{to_date(count.day)}: {count.text(alerter, lead.of_var)}."
    )
    var = float(scored.var[row, lead.slot])
    exceeded = bool(scored.realized[row, lead.slot] < -var)
    if count.zone > before and (caveat := day_caveat(alerter.recent, count.day, var, exceeded)):
        message += f" {caveat}"
    payload = {"condition": "zone", "state": "firing" if count.zone else "resolved"}
    figures = {**payload, "from": ZONES[before], "to": ZONES[count.zone], **count.figures()}
    severity = _SEVERITY_OF_ZONE[max(count.zone, before)]
    alerter.tell(count.day, "zone_change", severity, message, figures, lead.model, lead.level)
