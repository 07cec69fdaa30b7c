"""`breach`: the primary's VaR was exceeded, by the actual or by the hypothetical P&L."""

import math
from collections.abc import Iterable

import numpy as np

from monitor.backtests.traffic_light import ZONES
from monitor.models.base import Window
from monitor.rules.alerter import Alerter
from monitor.rules.count import Count
from monitor.rules.primary import Lead
from monitor.tracks.scoreboard import Scored
from monitor.wording import level_text
from schemas.alerts import Severity
from schemas.arrays import to_date

_DRIVERS_NAMED = 3


def tell_breach(
    alerter: Alerter, scored: Scored, row: int, leads: Iterable[Lead], window: Window | None
) -> None:
    """Alert at the highest level breached by the first of `leads` that forecast the day."""
    for lead in leads:
        tracks = zip(lead.levels, lead.slots, strict=True)
        forecast = [(level, slot) for level, slot in tracks if not math.isnan(scored.var[row, slot])]
        for level, slot in forecast:
            least, other = -scored.var[row, slot], scored.hypothetical
            if scored.realized[row, slot] < least or (other and other.realized[row, slot] < least):
                _tell(alerter, scored, row, lead, level, slot, _drivers(window, row))
                return
        if forecast:
            return


def _tell(
    alerter: Alerter, scored: Scored, row: int, lead: Lead, level: float, slot: int, drivers: dict[str, float]
) -> None:
    count = Count.of(scored, row, slot)
    var, es = float(scored.var[row, slot]), float(scored.es[row, slot])
    losses = {pnl: -float(side.realized[row, slot]) for pnl, side in scored.sides().items()}
    exceeded = [pnl for pnl, each in losses.items() if each > var]
    loss = losses[exceeded[0]]
    payload: dict[str, object] = {"loss": loss, "var": var, "es": None if math.isnan(es) else es}
    payload |= {"excess": loss - var, **count.figures()}
    if alerter.value:
        payload |= {"loss_money": alerter.money(loss), "var_money": alerter.money(var)}
    outcome = _outcome(alerter, loss)
    if scored.hypothetical:
        payload["exceeded_by"] = exceeded
        payload |= {f"{pnl}_loss": None if math.isnan(each) else each for pnl, each in losses.items()}
        given = [pnl for pnl in dict.fromkeys([*exceeded, *losses]) if not math.isnan(losses[pnl])]
        outcome = " and ".join(f"{_outcome(alerter, losses[pnl])} in {pnl} P&L" for pnl in given)
    cause = ""
    if drivers:
        payload["drivers"] = [{"member": member, "loss": part} for member, part in drivers.items()]
        cause = ", driven by " + ", ".join(
            f"{member} {alerter.amount(part)}" for member, part in drivers.items()
        )
    forecast = f"{alerter.amount(var)} ({lead.model})"
    if var < 0:
        forecast += f", which foresaw a gain of at least {alerter.gain(-var)}"
    message = (
        f"{alerter.series} {outcome} on {to_date(count.day)} against a {level_text(level)} "
        f"VaR of {forecast}{cause}: {count.text(alerter)}, {ZONES[count.zone]} zone."
    )
    severity: Severity = "medium" if level >= lead.level else "low"
    alerter.tell(count.day, "breach", severity, message, payload, lead.model, level)


def _outcome(alerter: Alerter, loss: float) -> str:
    if loss == 0:
        return "was flat"
    return f"lost {alerter.amount(loss)}" if loss > 0 else f"gained {alerter.gain(-loss)}"


def _drivers(window: Window | None, row: int) -> dict[str, float]:
    if window is None or window.members is None or window.weights is None:
        return {}
    losses = -window.members[window.start + row] * window.weights[row]
    worst = np.argsort(-losses, kind="stable")[:_DRIVERS_NAMED]
    return {window.names[index]: float(losses[index]) for index in worst if losses[index] > 0}
