"""A fund's VaR against the limit of its regime, day by day, with the clock of days over it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from monitor.portfolio.held_history import HeldHistory
from monitor.rules.fund_var import Basis, Figure, VarHistory
from monitor.rules.hysteresis import days_within
from monitor.wording import counted
from schemas.arrays import to_date
from schemas.regimes import Regime
from schemas.settings import REPORTED

State = Literal["within", "warning", "over", "provisional", "unknown"]

_STALE_DAYS = 14
"""A reference that skipped a day keeps its last VaR, for as long as a market's longest closure."""
_PATIENCE = 5
"""For how many days a passing obstacle may last before it raises an alert."""


class FundDay(NamedTuple):
    """A row of `fund_limit_rows`. VaR is a share of net assets."""

    day: int
    regime: str
    approach: Literal["absolute", "relative"]
    state: State
    used: float | None
    """The share of the limit."""
    var: float | None
    reference: str | None
    reference_var: float | None
    ratio: float | None
    var_limit: float
    """On `var`, or for the relative approach on `ratio`."""
    days_over: int
    over_since: int | None
    escalated: int
    model: str | None
    level: float
    horizon: int
    method: str | None
    note: str | None
    days_within: int | None
    """The state of the limit's alert, as `hysteresis.days_within` gives it."""
    days_unwarned: int | None
    """Likewise for the warning."""
    days_unknown: int
    told_unknown: int


def basis_of(regime: Regime) -> Basis:
    assert regime.limit_level
    assert regime.limit_horizon
    return Basis(regime.limit_level, regime.limit_horizon)


def judge_days(
    fund: VarHistory,
    reference: VarHistory | None,
    since: int | None,
    before: FundDay | None,
    held: Mapping[int, HeldHistory],
) -> Iterator[FundDay]:
    """The fund's days from `since` on. `before` is the one before them, and `held` is a portfolio's."""
    days = fund.inputs.days
    for row in range(0 if since is None else int(days.searchsorted(since)), len(days)):
        before = _judge(fund, reference, row, before, held.get(int(days[row])))
        yield before


def _judge(
    fund: VarHistory, reference: VarHistory | None, row: int, before: FundDay | None, held: HeldHistory | None
) -> FundDay:
    regime, name, day = fund.plan.regime, fund.plan.series.reference, int(fund.inputs.days[row])
    assert regime
    limit = regime.relative_limit if name else regime.absolute_limit
    assert limit
    own = _with_holdings(fund.figure(row), held, regime)
    other = _reference_figure(name, reference, day, own) if name else None
    ratio = own.var / other.var if own.var is not None and other and other.var else None
    measure = ratio if other else own.var
    used = None if measure is None else measure / limit
    lacking = other if other and own.var is not None else own
    history = min(own.history, other.history) if other else own.history
    state, note = _state(regime, used, history) if used is not None else ("unknown", lacking.note)
    if used is not None and note and own.note:
        note = f"{note}, since {own.note}"
    within, unwarned, over_since = (
        (before.days_within, before.days_unwarned, before.over_since) if before else (None, None, None)
    )
    unknown = told_unknown = days_over = 0
    if used is not None:
        within = days_within(within, used, 1.0)
        unwarned = days_within(unwarned, used, regime.warning_share or 1.0)
        over_since = None if used <= 1 else day if over_since is None else over_since
    elif lacking.obstacle != "warming up":
        unknown = before.days_unknown + 1 if before else 1
        is_due = lacking.obstacle == "lasting" or unknown >= _PATIENCE
        told_unknown = int(is_due or bool(before and before.told_unknown))
    if over_since is not None:  # a day that cannot be judged does not stop the clock
        calendar, counted_so_far = fund.plan.calendar, before.days_over if before else 0
        days_over = max(1, calendar.count(over_since - 1, day)) if calendar else counted_so_far + 1
    escalated = regime.days_over_limit is not None and days_over >= regime.days_over_limit
    if used is None and lacking is other:  # the reference may yet show that the excess has ended
        escalated = bool(before and before.escalated)
    return FundDay(
        day=day,
        regime=regime.name,
        approach="relative" if name else "absolute",
        state=state,
        used=used,
        var=own.var,
        reference=name,
        reference_var=other.var if other else None,
        ratio=ratio,
        var_limit=limit,
        days_over=days_over,
        over_since=over_since,
        escalated=int(escalated),
        model=own.model,
        level=fund.wanted.level,
        horizon=fund.wanted.horizon,
        method=own.method,
        note=note,
        days_within=within,
        days_unwarned=unwarned,
        days_unknown=unknown,
        told_unknown=told_unknown,
    )


def _with_holdings(own: Figure, held: HeldHistory | None, regime: Regime) -> Figure:
    """Our models see no risk in a member on the days before its first, so those days are no history."""
    if held is None or own.model == REPORTED or held.days >= (regime.history_days or 1):
        return own
    if own.obstacle == "warming up" and not held.days:
        return Figure(note=f"{held.member} has no prices", obstacle="passing")
    if own.var is not None and held.days < own.history:
        return replace(own, history=held.days, note=f"{held.member} has no earlier returns")
    if own.obstacle == "warming up":
        return replace(own, note=f"{own.note}, on the {counted(held.days, 'day')} that {held.member} has")
    return own


def _state(regime: Regime, used: float, history: float) -> tuple[State, str | None]:
    note = None
    if regime.history_days and history < regime.history_days:
        note = f"the VaR rests on {counted(int(history), 'day')}, where {regime.history_days} are asked for"
    if used > 1:
        return "over", note
    if used > (regime.warning_share or 1.0):
        return "warning", note
    return "provisional" if note else "within", note


def _reference_figure(name: str, reference: VarHistory | None, day: int, own: Figure) -> Figure:
    """The reference's VaR, made at the same close as the fund's. It waits until the reference has the day."""
    if reference is None or not len(reference.inputs) or reference.inputs.days[-1] < day:
        return Figure(note=f"the reference {name} has no value for that day yet", obstacle="passing")
    days = reference.inputs.days
    row = int(days.searchsorted(day, "right")) - 1
    if row < 0:
        return Figure(note=f"the reference {name} begins later", obstacle="warming up")
    if day - days[row] >= _STALE_DAYS:
        return Figure(
            note=f"the reference {name} has no value since {to_date(days[row])}", obstacle="passing"
        )
    found = reference.figure(row, use_reported=own.model == REPORTED)
    if found.is_ahead and not own.is_ahead and days[row] == day:
        if not row:
            return Figure(note=f"the reference {name} begins that day", obstacle="warming up")
        found = reference.figure(row - 1)
    if found.var is not None and found.var <= 0:
        return replace(
            found, var=None, note=f"the reference {name} has no VaR above zero", obstacle="passing"
        )
    return found
