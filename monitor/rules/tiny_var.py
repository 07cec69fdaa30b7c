"""`scale_sanity` for a primary whose VaR is next to nothing, as on a pegged currency."""

import math

from monitor.rules.alerter import Alerter
from monitor.rules.primary import LeadRun
from monitor.series.rule_memory import RuleMemory
from monitor.wording import level_text
from schemas.arrays import Floats
from schemas.settings import REPORTED

_CONDITION = "tiny_var"
_LEAST_RETURN = 5e-4
"""At 99%, a volatility of a third of a percent a year: a twentieth of a calm floating currency's."""
_LEAST_OF_HISTORICAL = 0.05
_DAYS_TO_FIRE, _DAYS_TO_RESOLVE = 5, 60
"""It resolves above twice the least VaR. One small move lifts a quick model for weeks, peg or no peg."""


def tell_tiny_var(
    alerter: Alerter, memory: RuleMemory, run: LeadRun, baseline: Floats, value: float | None
) -> None:
    """`baseline` is each day's historical VaR. P&L has a size to go by only with a `value`."""
    lead = run.lead
    floor = _LEAST_RETURN * ((value or 0) if alerter.unit == "pnl" else 1)
    share = 0 if lead.model == REPORTED else _LEAST_OF_HISTORICAL
    figures = zip(run.scored.var[run.rows, lead.slot].tolist(), baseline[run.rows].tolist(), strict=True)
    firing = alerter.is_firing(_CONDITION)
    for row, (figure, historical) in enumerate(figures, run.first):
        bound = share * historical if share * historical > floor else floor
        if not (firing or memory.days_to_turn or figure <= bound) or math.isnan(figure):
            continue
        memory.days_to_turn = (
            memory.days_to_turn + 1 if (figure > 2 * bound if firing else figure <= bound) else 0
        )
        if memory.days_to_turn < (_DAYS_TO_RESOLVE if firing else _DAYS_TO_FIRE):
            continue
        memory.days_to_turn, day = 0, int(run.scored.days[row])
        news = (
            "is no longer next to nothing"
            if firing
            else "is next to nothing, as under a peg or with stale prices, and says nothing of a break"
        )
        message = (
            f"{alerter.lead_in(day)} the {level_text(lead.level)} VaR of {alerter.amount(figure)} "
            f"({lead.model}) {news}."
        )
        alerter.toggle(
            _CONDITION, day, "scale_sanity", "medium", message, {"var": figure}, lead.model, lead.level
        )
        firing = not firing
