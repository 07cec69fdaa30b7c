"""`limit`: VaR or ES passed a limit that the user set."""

import math

from monitor.rules.alerter import Alerter
from monitor.rules.primary import LeadRun
from monitor.wording import level_text
from schemas.arrays import Floats
from schemas.settings import SeriesSettings

_ES_LEVEL = 0.975


def tell_limits(alerter: Alerter, run: LeadRun, latest: Floats, limits: SeriesSettings) -> None:
    """`latest` is [day, (VaR, ES), track]: the newest forecast known at the end of each new day."""
    lead = run.lead
    es_level = _ES_LEVEL if _ES_LEVEL in lead.levels else lead.level
    for index, (name, level, given) in enumerate(
        [("VaR", lead.level, limits.var_limit), ("ES", es_level, limits.es_limit)]
    ):
        if given is None:
            continue
        condition, limit = f"limit:{name.lower()}", given / (alerter.value or 1)
        figures = latest[run.rows, index, lead.slots[lead.levels.index(level)]]
        for day, figure in zip(run.scored.days[run.rows].tolist(), figures.tolist(), strict=True):
            if math.isnan(figure) or (figure > limit) == alerter.is_firing(condition):
                continue
            side = "over" if figure > limit else "back within"
            message = (
                f"{alerter.lead_in(day)} {level_text(level)} {name} of {alerter.amount(figure)} "
                f"({lead.model}) is {side} its limit of {alerter.amount(limit)}."
            )
            payload = {"measure": name.lower(), "figure": figure * (alerter.value or 1), "limit": given}
            alerter.toggle(condition, day, "limit", "high", message, {**payload}, lead.model, level)
