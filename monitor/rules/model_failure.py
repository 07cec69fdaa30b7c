"""`model_failure`: the sequential monitor has enough evidence that risk is understated."""

from monitor.backtests.alarm import AlarmState, watch
from monitor.rules.alerter import Alerter
from monitor.rules.primary import LeadRun
from monitor.series.memory import Memory
from monitor.series.results import StatusColumn
from monitor.wording import counted, level_text
from schemas.alarm import AlarmSettings

CONDITION = "model_failure"


def tell_model_failure(alerter: Alerter, memory: Memory, run: LeadRun, settings: AlarmSettings) -> None:
    lead, scored = run.lead, run.scored
    if run.takes_over:
        # Evidence against one model says nothing about the next.
        memory.alarm = AlarmState()
        if alerter.is_firing(CONDITION):
            day = int(scored.days[run.first])
            message = f"{alerter.lead_in(day)} {lead.model} takes over, so the model alarm starts afresh."
            alerter.toggle(CONDITION, day, "model_failure", "high", message, {}, lead.model, lead.level)
    realized = scored.realized[run.rows, lead.slot]
    var, es = scored.var[run.rows].take(lead.slots, axis=1), scored.es[run.rows].take(lead.slots, axis=1)
    memory.alarm, changes = watch(memory.alarm, realized, var, es, lead.levels, settings)
    for change in changes:
        row = run.first + change.index
        day, status = int(scored.days[row]), scored.status[row + 1, lead.slot]
        exceptions, n = int(status[StatusColumn.EXCEPTIONS]), int(status[StatusColumn.N])
        evidence = f"evidence {change.evidence:,.0f} against a threshold of {change.threshold:,.0f}"
        verdict = f"understates risk and needs review ({evidence})" if change.firing else "has recovered"
        message = (
            f"{alerter.lead_in(day)} the model {lead.model} {verdict}, "
            f"with {counted(exceptions, 'exception')} of "
            f"{level_text(lead.level)} VaR in the last {counted(n, 'day')}."
        )
        payload = {
            "evidence": change.evidence,
            "threshold": change.threshold,
            "exceptions": exceptions,
            "n": n,
        }
        alerter.toggle(CONDITION, day, "model_failure", "high", message, {**payload}, lead.model, lead.level)
