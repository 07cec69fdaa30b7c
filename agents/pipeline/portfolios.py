"""Brings a portfolio up to date with its members and its holdings."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from agents.pipeline.coverage import CONFLICT, tell_coverage, tell_weekends
from agents.pipeline.recomputing import Rewrite, recompute, saved_before
from agents.pipeline.work import Work
from monitor.portfolio.composition import Composition
from monitor.portfolio.returns import Member
from monitor.portfolio.schedule import FOREVER, NEVER
from monitor.rules.correction import Amendment, notice_alert
from monitor.series.inputs import FIRST_DAY, HYPOTHETICAL, Inputs
from monitor.series.saved_states import SavedState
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
    members = _load_members(work, stored, portfolio)
    composition, saved = _compose(
        work, stored, members, None if rebuild else _saved(work, stored, members, changes)
    )
    if composition.conflict:
        _tell_conflict(work, stored, composition)
        return
    if stored.last_day is None or rebuild:
        tell_weekends(work, stored.name, composition)
    since = _first_amended_day(work, stored, composition, changes, saved)
    if rebuild or since is not None or work.is_outdated(stored):
        _recompute(work, stored, composition, since, rebuild, saved)
    else:
        _append(work, stored, composition)
    has_new_holdings = any(change.member == HOLDINGS for change in changes)
    tell_coverage(work, stored.name, composition, has_new_holdings, _first_open_day(saved))


def _load_members(work: Work, stored: StoredSeries, portfolio: PortfolioSettings) -> dict[str, Member]:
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
    return members


def _saved(
    work: Work, stored: StoredSeries, members: Mapping[str, Member], changes: Sequence[MemberChange]
) -> SavedState | None:
    """The latest state that the changes cannot touch.

    A member's day bears on all since its day before, which it skipped. And a day's holdings bear on the day
    before, which judged the limits by them.
    """
    if stored.last_day is None:
        return None
    first = stored.last_day + 1
    for change in changes:
        days = members[change.member].inputs.days if change.member in members else None
        earlier = -1 if days is None else int(days.searchsorted(change.day)) - 1
        first = min(first, change.day if days is None or earlier < 0 else int(days[earlier]) + 1)
    eve = stored_inputs.day_before(work.connection, stored.id, first)
    return None if eve is None else saved_before(work, stored, eve)


def _compose(
    work: Work, stored: StoredSeries, members: Mapping[str, Member], saved: SavedState | None
) -> tuple[Composition, SavedState | None]:
    """Of only the days that a saved state looks back on and those since, with that state if it can serve."""
    compose = partial(compositions.compose, work.connection, work.plans, stored.name, stored, members)
    if saved is None:
        return compose(), None
    first = stored_inputs.day_before(work.connection, stored.id, saved.day, work.plans[stored.name].window)
    start = FIRST_DAY if first is None else min(first, saved.window_start)
    after = stored_inputs.day_before(work.connection, stored.id, start)
    composition = compose(after)
    # Until its holdings have given a value, they may still change the days that the models first learn from.
    if composition.is_derived_by(saved.day) and composition.unit == stored.unit and not composition.conflict:
        return composition, saved
    return composition if after is None else compose(), None


def _first_open_day(saved: SavedState | None) -> int:
    return saved.day + 1 if saved else FIRST_DAY


def _first_amended_day(
    work: Work,
    stored: StoredSeries,
    composition: Composition,
    changes: Sequence[MemberChange],
    saved: SavedState | None,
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
    first = _first_open_day(saved)
    before = stored_inputs.load_inputs(work.connection, stored.id, first)
    now = composition.close(first - 1).inputs
    days += _changed_days(before, now)[:1].tolist()
    days += _changed_days(*(Inputs(each.days, each.column(HYPOTHETICAL)) for each in (before, now)))[
        :1
    ].tolist()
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
    work: Work,
    stored: StoredSeries,
    composition: Composition,
    since: int | None,
    rebuild: bool,
    saved: SavedState | None,
) -> None:
    first = _first_open_day(saved)
    closed = composition.close(first - 1)
    amendment = _replace_history(work, stored, first, closed.inputs)
    if amendment:
        since = min(amendment.days if since is None else [since, *amendment.days])
    elif since is None and composition.schedule.is_fed:
        since = stored.last_day  # as after a new proxy
    rewrite = Rewrite(
        None if rebuild or since is None else max(since, first),
        saved,
        amendment,
        raises_alerts=rebuild or since is not None,
        composition=composition,
        waiting_for=", ".join(closed.waiting_for) or None,
    )
    recompute(work, stored, composition.unit, rewrite)


def _tell_conflict(work: Work, stored: StoredSeries, composition: Composition) -> None:
    day = max(composition.market.last_reported(), int(composition.days.max(initial=NEVER)))
    day = to_day(dt.datetime.now(dt.UTC).date()) if day == NEVER else day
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


def _replace_history(work: Work, stored: StoredSeries, first: int, history: Inputs) -> Amendment | None:
    """From the day `first` on."""
    before = stored_inputs.load_inputs(work.connection, stored.id, first)
    changed = before[np.isin(before.days, _changed_days(before, history))]
    late = [
        day
        for day in np.setdiff1d(history.days, before.days).tolist()
        if len(before) and day < before.days[-1]
    ]
    stored_inputs.clear_record(work.connection, stored.id, first)
    stored_inputs.insert_inputs(work.connection, [(stored.id, history)])
    work.supersede(stored, changed, None)
    superseded = stored_inputs.count_superseded(work.connection, stored.id)
    stays = np.isin(changed.days, history.days)
    amendment = Amendment(changed.days[stays].tolist(), late, superseded, changed.days[~stays].tolist())
    return amendment if amendment.days else None
