"""`limit`: VaR or ES passed a limit that the user set."""

import math

from monitor.rules.alerter import Alerter
from monitor.rules.hysteresis import days_within
from monitor.rules.primary import Lead
from monitor.series.rule_memory import LimitMemory, RuleMemory
from monitor.wording import level_text, number_text
from schemas.arrays import Floats, Ints
from schemas.settings import SeriesSettings

_ES_LEVEL = 0.975


def es_level_of(levels: tuple[float, ...], headline: float) -> float:
    """The level whose ES is limited."""
    return _ES_LEVEL if _ES_LEVEL in levels else headline


def tell_limits(
    alerter: Alerter, memory: RuleMemory, lead: Lead, days: Ints, latest: Floats, limits: SeriesSettings
) -> None:
    """`latest` is [day, (VaR, ES), track]: the newest forecast known at the end of each of the days."""
    es_level = es_level_of(lead.levels, lead.level)
    for index, (name, level, given) in enumerate(
        [("VaR", lead.level, limits.var_limit), ("ES", es_level, limits.es_limit)]
    ):
        if given is None:
            continue
        condition, limit = f"limit:{name.lower()}", _in_unit(alerter, given)
        figures = latest[:, index, lead.slots[lead.levels.index(level)]]
        for day, figure in zip(days.tolist(), figures.tolist(), strict=True):
            if math.isnan(figure) or not _turns(alerter, memory, condition, figure, limit):
                continue
            side = "over" if figure > limit else "back within"
            bound = alerter.amount(limit) if math.isfinite(limit) else number_text(given)
            message = (
                f"{alerter.lead_in(day)} {level_text(level)} {name} of {alerter.amount(figure)} "
                f"({lead.model}) is {side} its limit of {bound}."
            )
            payload = {"measure": name.lower(), "figure": alerter.money(figure), "limit": given}
            alerter.toggle(condition, day, "limit", "high", message, {**payload}, lead.model, level)


def _turns(alerter: Alerter, memory: RuleMemory, condition: str, figure: float, limit: float) -> bool:
    firing, last = alerter.is_firing(condition), memory.limits.pop(condition, LimitMemory())
    after = days_within(last.days_within if firing else None, figure, limit)
    if after:
        memory.limits[condition] = LimitMemory(after)
    return (after is not None) != firing


def _in_unit(alerter: Alerter, limit: float) -> float:
    """A limit in money as a loss in the series' unit. No log loss takes the whole value."""
    share = limit / (alerter.value or 1)
    if not alerter.value or alerter.unit != "log_return":
        return share
    return -math.log1p(-share) if share < 1 else math.inf
