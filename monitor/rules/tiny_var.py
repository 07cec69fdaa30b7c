"""`scale_sanity` for a primary whose VaR is next to nothing, as on a pegged currency."""

import math

import numpy as np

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
    var, firing = run.scored.var[run.rows, lead.slot], alerter.is_firing(_CONDITION)
    if not (firing or memory.days_to_turn or _is_ever_tiny(var, baseline[run.rows], share, floor)):
        return
    least = np.fmax(floor, share * baseline[run.rows])
    for day, figure, bound in zip(
        run.scored.days[run.rows].tolist(), var.tolist(), least.tolist(), strict=True
    ):
        if math.isnan(figure):
            continue
        memory.days_to_turn = (
            memory.days_to_turn + 1 if (figure > 2 * bound if firing else figure <= bound) else 0
        )
        if memory.days_to_turn < (_DAYS_TO_RESOLVE if firing else _DAYS_TO_FIRE):
            continue
        memory.days_to_turn = 0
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


def _is_ever_tiny(var: Floats, historical: Floats, share: float, floor: float) -> bool:
    if len(var) == 1:  # as at a close, where arrays would take five times as long
        return var.item() <= floor or var.item() <= share * historical.item()
    return bool((var <= np.fmax(floor, share * historical)).any())
