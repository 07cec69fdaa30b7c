"""`breach`: the primary's VaR was exceeded."""

import math
from collections.abc import Iterable

import numpy as np

from monitor.backtests.traffic_light import ZONES
from monitor.models.base import Window
from monitor.rules.alerter import Alerter
from monitor.rules.primary import Lead
from monitor.series.results import StatusColumn
from monitor.tracks.scoreboard import Scored
from monitor.wording import counted, level_text
from schemas.arrays import to_date

_DRIVERS_NAMED = 3


def tell_breach(
    alerter: Alerter,
    scored: Scored,
    row: int,
    leads: Iterable[Lead],
    window: Window,
    members: tuple[str, ...],
) -> None:
    """Alert at the highest level breached by the first of `leads` that forecast the day."""
    for lead in leads:
        tracks = zip(lead.levels, lead.slots, strict=True)
        forecast = [(level, slot) for level, slot in tracks if not math.isnan(scored.var[row, slot])]
        for level, slot in forecast:
            if scored.realized[row, slot] < -scored.var[row, slot]:
                _tell(alerter, scored, row, lead, level, slot, _drivers(window, row, members))
                return
        if forecast:
            return


def _tell(
    alerter: Alerter, scored: Scored, row: int, lead: Lead, level: float, slot: int, drivers: dict[str, float]
) -> None:
    day, status = int(scored.days[row]), scored.status[row + 1, slot]
    loss, var, es = (
        -float(scored.realized[row, slot]),
        float(scored.var[row, slot]),
        float(scored.es[row, slot]),
    )
    n, exceptions = int(status[StatusColumn.N]), int(status[StatusColumn.EXCEPTIONS])
    zone = ZONES[int(status[StatusColumn.ZONE])]
    payload: dict[str, object] = {"loss": loss, "var": var, "es": None if math.isnan(es) else es}
    payload |= {"excess": loss - var, "exceptions": exceptions, "n": n, "zone": zone}
    if alerter.value:
        payload |= {"loss_money": loss * alerter.value, "var_money": var * alerter.value}
    cause = ""
    if drivers:
        payload["drivers"] = [{"member": member, "loss": part} for member, part in drivers.items()]
        cause = ", driven by " + ", ".join(
            f"{member} {alerter.amount(part)}" for member, part in drivers.items()
        )
    message = (
        f"{alerter.series} lost {alerter.amount(loss)} on {to_date(day)} against a {level_text(level)} "
        f"VaR of {alerter.amount(var)} ({lead.model}){cause}: {counted(exceptions, 'exception')} in the last "
        f"{counted(n, 'day')}, {zone} zone."
    )
    alerter.tell(
        day, "breach", "medium" if level >= lead.level else "low", message, payload, lead.model, level
    )


def _drivers(window: Window, row: int, members: tuple[str, ...]) -> dict[str, float]:
    if window.members is None or window.weights is None:
        return {}
    losses = -window.members[window.start + row] * window.weights[row]
    worst = np.argsort(-losses, kind="stable")[:_DRIVERS_NAMED]
    return {members[index]: float(losses[index]) for index in worst if losses[index] > 0}
