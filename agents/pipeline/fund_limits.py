"""Holds funds to their limits, once a transaction has written its forecasts.

A relative limit rests on two series, so it is judged from what is stored of both, whenever either moves.
"""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.portfolio.held_history import HeldHistory, held_histories
from monitor.rules.fund_alerts import FUND_CONDITIONS, fund_alerts
from monitor.rules.fund_limit import FundDay, basis_of, judge_days
from monitor.rules.reported import UNIT_CONDITION
from monitor.series.inputs import FIRST_DAY
from monitor.series.plan import Plans
from monitor.store import alerts, funds, series
from monitor.store.compositions import MemberHistory, load_composition
from monitor.store.database import ALERT_LOCK, Connection, lock
from monitor.store.inputs import day_before
from monitor.store.series import StoredSeries
from monitor.store.updates import Update
from monitor.store.var_history import load_var_history
from schemas.alerts import Alert
from schemas.arrays import Ints, to_day


@dataclass(slots=True)
class FundLimits:
    _moved: dict[str, int | None] = field(default_factory=dict)
    """By series: the first day whose VaR may have changed; None for all."""
    _replanned: set[str] = field(default_factory=set)

    def note(self, update: Update) -> None:
        stored = update.stored
        is_replanned = stored.plan is not None and stored.plan != update.checkpoint.plan
        if is_replanned:
            self._replanned.add(stored.name)
        since = update.results.logs_since
        self._move(stored.name, stored.last_day if since is None else since - 1)
        if is_replanned or since == FIRST_DAY:
            self._move(stored.name, None)
        for alert in update.results.alerts:  # a wrong unit shows only some days after it began
            if alert.condition == UNIT_CONDITION and alert.is_firing:
                self._move(stored.name, to_day(dt.date.fromisoformat(alert.payload["from"])))

    def follow(
        self, connection: Connection, plans: Plans, given_up: Iterable[str], members: dict[str, MemberHistory]
    ) -> list[Alert]:
        """Call it last in a transaction. `given_up` are the names that were dropped or renamed."""
        self._moved.update(dict.fromkeys(given_up))
        references = {name: day for name, day in self._moved.items() if name in plans.references}
        due = {name for name in self._moved if _is_fund(plans, name)} | self._replanned
        if not due and not references:
            return []
        # Of two writers, one with a fund and one with its reference, the second then sees the first's rows.
        lock(connection, ALERT_LOCK)
        for name in series.series_names(connection) if references else ():
            if (reference := plans[name].series.reference) in references and _is_fund(plans, name):
                self._move(name, references[reference])
                due.add(name)
        raised = []
        for name, stored in sorted(series.find_series(connection, list(due)).items()):
            raised += _restate(connection, plans, stored, self._moved[name], members)
        return alerts.insert_alerts(connection, raised)

    def _move(self, name: str, day: int | None) -> None:
        known = self._moved.get(name, day)
        self._moved[name] = None if day is None or known is None else min(day, known)


def fund_days(
    connection: Connection,
    plans: Plans,
    stored: StoredSeries,
    since: int | None = None,
    before: FundDay | None = None,
    members: dict[str, MemberHistory] | None = None,
) -> list[FundDay]:
    """What follows from the stored forecasts; nothing for a series that is no fund."""
    plan = plans[stored.name]
    if not (plan.regime and plan.regime.is_for_funds and stored.version):
        return []
    basis, name, reference = basis_of(plan.regime), plan.series.reference, None
    if name and (other := series.find_series(connection, [name]).get(name)) and other.version:
        reference = load_var_history(connection, other, plans[name], basis, since)
    fund, held = load_var_history(connection, stored, plan, basis, since), {}
    if plan.portfolio:
        needed = plan.regime.history_days or 1
        # A copy, since a member that is read here may have changes that are never committed.
        held = _held(connection, plans, stored, fund.inputs.days, needed, dict(members or {}))
    return list(judge_days(fund, reference, since, before, held))


def _held(
    connection: Connection,
    plans: Plans,
    stored: StoredSeries,
    closes: Ints,
    needed: int,
    members: dict[str, MemberHistory],
) -> dict[int, HeldHistory]:
    """The latest days are enough to show that no history is too short. Otherwise all are looked at."""
    after = day_before(connection, stored.id, int(closes[0]), needed + 1) if len(closes) else None
    held = held_histories(
        load_composition(connection, plans, stored.name, known=members, after=after), closes
    )
    if after is not None and any(each.days < needed for each in held.values()):
        return held_histories(load_composition(connection, plans, stored.name, known=members), closes)
    return held


def _is_fund(plans: Plans, name: str) -> bool:
    regime = plans[name].regime
    return bool(regime and regime.is_for_funds)


def _restate(
    connection: Connection,
    plans: Plans,
    stored: StoredSeries,
    since: int | None,
    members: dict[str, MemberHistory],
) -> list[Alert]:
    before = None if since is None else funds.day_before(connection, stored.id, since)
    since = before.day + 1 if before else None
    days, regime = fund_days(connection, plans, stored, since, before, members), plans[stored.name].regime
    funds.replace_days(connection, stored.id, since, days)
    raised = list(fund_alerts(stored.name, regime, before, days)) if regime else []
    standing = funds.standing_alerts(connection, stored.name, FUND_CONDITIONS, since)
    alerts.withdraw(connection, {alert.id for alert in standing} - {alert.id for alert in raised})
    return raised
