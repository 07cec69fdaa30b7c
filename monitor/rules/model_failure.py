"""`model_failure`: the sequential monitor has enough evidence that risk is understated."""

from monitor.backtests.alarm import AlarmChange, AlarmState, threshold, watch
from monitor.rules.alerter import Alerter
from monitor.rules.count import Count
from monitor.rules.primary import LeadRun
from monitor.series.memory import Memory
from monitor.series.plan import Plan
from monitor.wording import level_text
from schemas.alerts import Severity
from schemas.arrays import Floats
from schemas.settings import REPORTED

CONDITION = "model_failure"


def tell_model_failure(alerter: Alerter, memory: Memory, run: LeadRun, plan: Plan) -> None:
    """Each P&L gathers its own evidence, and the condition fires while either's alarm does."""
    lead, scored, other = run.lead, run.scored, memory.hypothetical
    if run.takes_over:
        # Evidence against one model says nothing about the next.
        memory.alarm = AlarmState()
        if other:
            other.alarm = AlarmState()
        if alerter.is_firing(CONDITION):
            day = int(scored.days[run.first])
            message = f"{alerter.lead_in(day)} {lead.model} takes over, so the model alarm starts afresh."
            alerter.toggle(CONDITION, day, "model_failure", "high", message, {}, lead.model, lead.level)
    var, es = scored.var[run.rows].take(lead.slots, axis=1), scored.es[run.rows].take(lead.slots, axis=1)
    firing = {"actual": memory.alarm.firing, "hypothetical": bool(other and other.alarm.firing)}
    changes: list[tuple[str, AlarmChange]] = []
    if any(firing.values()) != alerter.is_firing(CONDITION):  # as after a recomputation under other settings
        pnl, state = (
            ("hypothetical", other.alarm) if other and other.alarm.firing else ("actual", memory.alarm)
        )
        _tell(
            alerter,
            run,
            AlarmChange(0, state.firing, state.evidence, threshold(plan.alarm)),
            pnl,
            plan.primary,
        )

    def weigh(pnl: str, state: AlarmState, realized: Floats) -> AlarmState:
        state, found = watch(state, realized[run.rows, lead.slot], var, es, lead.levels, plan.alarm)
        changes.extend((pnl, change) for change in found)
        return state

    memory.alarm = weigh("actual", memory.alarm, scored.realized)
    if other and scored.hypothetical:
        other.alarm = weigh("hypothetical", other.alarm, scored.hypothetical.realized)
        changes.sort(key=lambda each: (each[1].index, not each[1].firing))
    for pnl, change in changes:
        firing[pnl] = change.firing
        if any(firing.values()) != alerter.is_firing(CONDITION):
            _tell(alerter, run, change, pnl, plan.primary)


def _tell(alerter: Alerter, run: LeadRun, change: AlarmChange, pnl: str, primary: str) -> None:
    lead = run.lead
    stands_in = lead.model not in (primary, REPORTED)
    count = Count.of(run.scored, run.first + change.index, lead.slot)
    evidence = f"evidence {change.evidence:,.0f} against a threshold of {change.threshold:,.0f}"
    evidence += f", on {pnl} P&L" if run.scored.hypothetical else ""
    verdict = f"understates risk and needs review ({evidence})" if change.firing else "has recovered"
    message = (
        f"{alerter.lead_in(count.day)} the model {lead.model} {verdict}, "
        f"with {count.text(alerter, f' of {level_text(lead.level)} VaR')}."
    )
    if stands_in:
        message += f" It only stands in while {primary} warms up."
    severity: Severity = "low" if stands_in else "high"
    payload = {"evidence": change.evidence, "threshold": change.threshold, **count.figures()}
    alerter.toggle(CONDITION, count.day, "model_failure", severity, message, payload, lead.model, lead.level)
