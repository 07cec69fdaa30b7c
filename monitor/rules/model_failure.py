"""`model_failure`: the sequential monitor has enough evidence that risk is understated."""

from monitor.backtests.alarm import AlarmState, watch
from monitor.rules.herald import Herald
from monitor.rules.primary import Stint
from monitor.series.memory import Memory
from monitor.series.results import StatusColumn
from monitor.wording import counted, level_text
from schemas.alarm import AlarmSettings

CONDITION = "model_failure"


def tell_model_failure(herald: Herald, memory: Memory, stint: Stint, settings: AlarmSettings) -> None:
    lead, scored = stint.lead, stint.scored
    if stint.takes_over:
        # Evidence against one model says nothing about the next.
        memory.alarm = AlarmState()
        if herald.is_firing(CONDITION):
            day = int(scored.days[stint.first])
            message = f"{herald.lead_in(day)} {lead.model} takes over, so the model alarm starts afresh."
            herald.toggle(CONDITION, day, "model_failure", "high", message, {}, lead.model, lead.level)
    realized = scored.realized[stint.rows, lead.slot]
    var, es = scored.var[stint.rows].take(lead.slots, axis=1), scored.es[stint.rows].take(lead.slots, axis=1)
    memory.alarm, changes = watch(memory.alarm, realized, var, es, lead.levels, settings)
    for change in changes:
        row = stint.first + change.index
        day, status = int(scored.days[row]), scored.status[row + 1, lead.slot]
        exceptions, n = int(status[StatusColumn.EXCEPTIONS]), int(status[StatusColumn.N])
        evidence = f"evidence {change.evidence:,.0f} against a threshold of {change.threshold:,.0f}"
        verdict = f"understates risk and needs review ({evidence})" if change.firing else "has recovered"
        message = (
            f"{herald.lead_in(day)} the model {lead.model} {verdict}, "
            f"with {counted(exceptions, 'exception')} of "
            f"{level_text(lead.level)} VaR in the last {counted(n, 'day')}."
        )
        payload = {
            "evidence": change.evidence,
            "threshold": change.threshold,
            "exceptions": exceptions,
            "n": n,
        }
        herald.toggle(CONDITION, day, "model_failure", "high", message, {**payload}, lead.model, lead.level)
