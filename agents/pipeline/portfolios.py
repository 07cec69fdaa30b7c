"""Brings a portfolio up to date with its members."""

import numpy as np

from agents.pipeline.work import Rewrite, Work
from monitor.portfolio.composition import Composition, Member, Schedule
from monitor.rules.correction import Amendment, notice_alert
from monitor.series.inputs import Inputs
from monitor.step import SeriesMonitor
from monitor.store import inputs as stored_inputs
from monitor.store import portfolio_work, series
from monitor.store.series import StoredSeries
from schemas.portfolios import PortfolioSettings

_DAYS_A_TRANSACTION = 250
"""Joint models are slow; so a long history is committed in parts, and other writers get their turn."""


def advance_portfolio(
    work: Work, stored: StoredSeries, portfolio: PortfolioSettings, rebuild: bool = False
) -> None:
    changes = portfolio_work.take_changes(work.connection, stored.name)
    schedule = Schedule(portfolio)
    last = stored.last_day
    amended = [] if last is None else [n.day for n in changes if schedule.holds_since(n.member, n.day, last)]
    afresh = rebuild or bool(amended) or work.is_outdated(stored)
    composition, latest = _open_composition(work, stored, portfolio, None if afresh else stored.window_start)
    if composition.conflict:
        work.alerts.append(
            notice_alert(stored.name, latest, "mixed_units", f"no day can close, as {composition.conflict}")
        )
        work.outcome.notes.append(f"The portfolio {stored.name} cannot be computed: {composition.conflict}.")
        if not stored.version:
            work.append(stored, work.resume(stored, composition.unit), Inputs())
        return
    closed = composition.close(None if afresh else last)
    waiting = ", ".join(closed.waiting_for) or None
    if afresh:
        since = min(amended) if amended and not rebuild else None
        amendment = _replace_history(work, stored, closed.inputs)
        rewrite = Rewrite(closed.inputs, since, amendment, rebuild or bool(amended), composition=composition)
        work.recompute(stored, composition.unit, rewrite, waiting)
        return
    if len(closed.inputs) > _DAYS_A_TRANSACTION:
        portfolio_work.note_changes(work.connection, [portfolio_work.MemberChange(stored.name, "", latest)])
    # Until its first day closes, a portfolio's unit is only a guess.
    monitor = (
        SeriesMonitor(stored.name, work.plans[stored.name], composition.unit)
        if last is None
        else work.resume(stored, composition.unit)
    )
    work.append(stored, monitor, closed.inputs[:_DAYS_A_TRANSACTION], composition, waiting)


def _open_composition(
    work: Work, stored: StoredSeries, portfolio: PortfolioSettings, since: int | None
) -> tuple[Composition, int]:
    """The members' days from `since` on, and the latest day that any of them has reached."""
    by_name = series.find_series(work.connection, portfolio.all_members)
    # Another worker may have committed since the changes were taken. Those days wait for their own note,
    # which would otherwise look like a correction.
    unread = (
        portfolio_work.first_unread_days(work.connection, stored.name) if stored.last_day is not None else {}
    )
    members = {}
    for name, member in by_name.items():
        if member.unit and member.last_day is not None:
            reached = member.last_day
            if name in unread and stored.last_day is not None:
                reached = min(reached, max(unread[name] - 1, stored.last_day))
            members[name] = Member(
                member.unit, reached, stored_inputs.load_inputs(work.connection, member.id, since)
            )
    return Composition(portfolio, members), max((member.last_day for member in members.values()), default=0)


def _replace_history(work: Work, stored: StoredSeries, history: Inputs) -> Amendment | None:
    before = stored_inputs.load_inputs(work.connection, stored.id)
    values = dict(zip(history.days.tolist(), history.values.tolist(), strict=True))
    changed = before[np.array([values.get(day, np.nan) for day in before.days.tolist()]) != before.values]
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
