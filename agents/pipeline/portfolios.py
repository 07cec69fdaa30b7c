"""Brings a portfolio up to date with its members and its holdings."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from agents.pipeline.coverage import CONFLICT, tell_coverage, tell_weekends
from agents.pipeline.work import Rewrite, Work
from monitor.portfolio.composition import Composition
from monitor.portfolio.schedule import FOREVER
from monitor.rules.correction import Amendment, notice_alert
from monitor.series.inputs import Inputs
from monitor.step import SeriesMonitor
from monitor.store import compositions, portfolio_work, series
from monitor.store import inputs as stored_inputs
from monitor.store.portfolio_work import HOLDINGS, MemberChange
from monitor.store.series import StoredSeries
from schemas.arrays import Ints, to_day
from schemas.joint_models import JointModelSettings
from schemas.limits import EARLIEST_YEAR
from schemas.portfolios import PortfolioSettings

_EARLIEST_DAY = to_day(dt.date(EARLIEST_YEAR, 1, 1))
_DAYS_A_TRANSACTION = 250
"""Joint models are slow; so their history is committed in parts, and other writers get their turn."""


def advance_portfolio(
    work: Work, stored: StoredSeries, portfolio: PortfolioSettings, rebuild: bool = False
) -> None:
    changes = portfolio_work.take_changes(work.connection, stored.name)
    composition = _open_composition(work, stored, portfolio)
    if composition.conflict:
        _tell_conflict(work, stored, composition)
        return
    if stored.last_day is None or rebuild:
        tell_weekends(work, stored.name, composition)
    since = _first_amended_day(work, stored, composition, changes)
    if rebuild or since is not None or work.is_outdated(stored):
        _recompute(work, stored, composition, since, rebuild)
    else:
        _append(work, stored, composition)
    tell_coverage(work, stored.name, composition, any(change.member == HOLDINGS for change in changes))


def _open_composition(work: Work, stored: StoredSeries, portfolio: PortfolioSettings) -> Composition:
    by_name = series.find_series(work.connection, portfolio.sources)
    members = compositions.load_members(work.connection, by_name, work.in_memory.members)
    if stored.last_day is not None:
        # Another worker may have committed since the changes were taken. Those days wait for their own note,
        # which would otherwise look like a correction.
        for name, unread in portfolio_work.first_unread_days(work.connection, stored.name).items():
            if member := members.get(name):
                members[name] = replace(
                    member, last_day=min(member.last_day, max(unread - 1, stored.last_day))
                )
    return compositions.compose(work.connection, work.plans, stored.name, stored, members)


def _first_amended_day(
    work: Work, stored: StoredSeries, composition: Composition, changes: Sequence[MemberChange]
) -> int | None:
    """The first stored day whose results no longer follow."""
    last, is_fed = stored.last_day, composition.schedule.is_fed
    if is_fed and not composition.is_derived_by(last):
        return _EARLIEST_DAY  # the days that the models first learn from are not yet settled
    if last is None:
        return None
    firsts: dict[str, int] = {}
    for change in changes:
        if change.day <= last:
            firsts[change.member] = min(change.day, firsts.get(change.member, FOREVER))
    dated = firsts.pop(HOLDINGS, last)
    days = [dated + 1] if dated < last else []
    days += [
        day
        for name, day in firsts.items()
        if name == stored.name or composition.held_between(name, day, last)
    ]
    if not is_fed:
        return min(days, default=None)
    # A day that closed without a member has its value once the member has passed it.
    before, now = stored_inputs.load_inputs(work.connection, stored.id), composition.close(None).inputs
    days += _changed_days(before, now)[:1].tolist()
    # The day before judged the limits by these holdings.
    return int(before.days[before.days < min(days)].max(initial=_EARLIEST_DAY)) if days else None


def _append(work: Work, stored: StoredSeries, composition: Composition) -> None:
    plan, closed = work.plans[stored.name], composition.close(stored.last_day)
    new = closed.inputs
    if len(new) > _DAYS_A_TRANSACTION and any(
        isinstance(m, JointModelSettings) for m in plan.models.values()
    ):
        new, rest = new[:_DAYS_A_TRANSACTION], int(new.days[-1])
        portfolio_work.note_changes(work.connection, [MemberChange(stored.name, stored.name, rest)])
    # Until its first day closes, a portfolio's unit is only a guess.
    monitor = (
        SeriesMonitor(stored.name, plan, composition.unit)
        if stored.last_day is None
        else work.resume(stored, composition.unit)
    )
    work.append(stored, monitor, new, composition, ", ".join(closed.waiting_for) or None)


def _recompute(
    work: Work, stored: StoredSeries, composition: Composition, since: int | None, rebuild: bool
) -> None:
    closed = composition.close(None)
    amendment = _replace_history(work, stored, closed.inputs)
    if since is None and (amendment or composition.schedule.is_fed):
        since = min(amendment.days) if amendment else stored.last_day  # as after a new proxy
    rewrite = Rewrite(
        closed.inputs,
        None if rebuild else since,
        amendment,
        raises_alerts=rebuild or since is not None,
        composition=composition,
    )
    work.recompute(stored, composition.unit, rewrite, ", ".join(closed.waiting_for) or None)


def _tell_conflict(work: Work, stored: StoredSeries, composition: Composition) -> None:
    day = max(composition.market.last_reported(), int(composition.days.max(initial=0)))
    work.alerts.append(
        notice_alert(stored.name, day, CONFLICT, f"no day can close, as {composition.conflict}")
    )
    work.outcome.notes.append(f"The portfolio {stored.name} cannot be computed: {composition.conflict}.")
    if not stored.version:
        work.append(stored, work.resume(stored, composition.unit), Inputs())


def _changed_days(before: Inputs, now: Inputs) -> Ints:
    """Those of the stored days that are gone, or have another value."""
    _, in_before, in_now = np.intersect1d(before.days, now.days, return_indices=True)
    old, new = before.values[in_before], now.values[in_now]
    return np.delete(before.days, in_before[(old == new) | (np.isnan(old) & np.isnan(new))])


def _replace_history(work: Work, stored: StoredSeries, history: Inputs) -> Amendment | None:
    before = stored_inputs.load_inputs(work.connection, stored.id)
    changed = before[np.isin(before.days, _changed_days(before, history))]
    late = [
        day
        for day in np.setdiff1d(history.days, before.days).tolist()
        if len(before) and day < before.days[-1]
    ]
    stored_inputs.clear_record(work.connection, stored.id, None)
    stored_inputs.insert_inputs(work.connection, [(stored.id, history)])
    work.supersede(stored, changed, None)
    superseded = stored_inputs.count_superseded(work.connection, stored.id)
    stays = np.isin(changed.days, history.days)
    amendment = Amendment(changed.days[stays].tolist(), late, superseded, changed.days[~stays].tolist())
    return amendment if amendment.days else None
