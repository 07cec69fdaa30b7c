"""Brings a portfolio up to date with its members."""

import numpy as np

from agents.pipeline.work import Rewrite, Work
from monitor.portfolio.composition import Book, Member, Schedule
from monitor.rules.correction import Amendment, notice_alert
from monitor.series.inputs import Inputs
from monitor.step import SeriesMonitor
from monitor.store import inputs as stored
from monitor.store import portfolio_work, series
from monitor.store.series import Head
from monitor.store.updates import clear_inputs
from schemas.portfolios import PortfolioSettings

_DAYS_A_TRANSACTION = 250
"""Joint models are slow; so a long history is committed in parts, and other writers get their turn."""


def advance_portfolio(work: Work, head: Head, portfolio: PortfolioSettings, rebuild: bool = False) -> None:
    news = portfolio_work.take_news(work.connection, head.name)
    schedule = Schedule(portfolio)
    last = head.last_day
    amended = [] if last is None else [n.day for n in news if schedule.holds_since(n.member, n.day, last)]
    afresh = rebuild or bool(amended) or work.is_outdated(head)
    book, latest = _open_book(work, head, portfolio, None if afresh else head.window_start)
    if book.conflict:
        work.alerts.append(
            notice_alert(head.name, latest, "mixed_units", f"no day can close, as {book.conflict}")
        )
        work.outcome.notes.append(f"The portfolio {head.name} cannot be computed: {book.conflict}.")
        if not head.version:
            work.append(head, work.resume(head, book.unit), Inputs())
        return
    closed = book.close(None if afresh else last)
    waiting = ", ".join(closed.waiting_for) or None
    if afresh:
        since = min(amended) if amended and not rebuild else None
        amendment = _replace_history(work, head, closed.inputs)
        rewrite = Rewrite(closed.inputs, since, amendment, rebuild or bool(amended), book=book)
        work.recompute(head, book.unit, rewrite, waiting)
        return
    if len(closed.inputs) > _DAYS_A_TRANSACTION:
        portfolio_work.leave_news(work.connection, [portfolio_work.News(head.name, "", latest)])
    # Until its first day closes, a portfolio's unit is only a guess.
    monitor = (
        SeriesMonitor(head.name, work.plans[head.name], book.unit)
        if last is None
        else work.resume(head, book.unit)
    )
    work.append(head, monitor, closed.inputs[:_DAYS_A_TRANSACTION], book, waiting)


def _open_book(work: Work, head: Head, portfolio: PortfolioSettings, since: int | None) -> tuple[Book, int]:
    """The members' days from `since` on, and the latest day that any of them has reached."""
    heads = series.find_series(work.connection, portfolio.all_members)
    # Another worker may have committed since the news was taken. Those days wait for their own news,
    # which would otherwise look like a correction.
    unread = portfolio_work.first_unread_days(work.connection, head.name) if head.last_day is not None else {}
    members = {}
    for name, member in heads.items():
        if member.unit and member.last_day is not None:
            reached = member.last_day
            if name in unread and head.last_day is not None:
                reached = min(reached, max(unread[name] - 1, head.last_day))
            members[name] = Member(
                member.unit, reached, stored.load_inputs(work.connection, member.id, since)
            )
    return Book(portfolio, members), max((member.last_day for member in members.values()), default=0)


def _replace_history(work: Work, head: Head, history: Inputs) -> Amendment | None:
    before = stored.load_inputs(work.connection, head.id)
    values = dict(zip(history.days.tolist(), history.values.tolist(), strict=True))
    changed = before[np.array([values.get(day, np.nan) for day in before.days.tolist()]) != before.values]
    late = [
        day
        for day in np.setdiff1d(history.days, before.days).tolist()
        if len(before) and day < before.days[-1]
    ]
    clear_inputs(work.connection, head.id, None)
    stored.insert_inputs(work.connection, [(head.id, history)])
    stored.insert_superseded(work.connection, head.id, changed)
    superseded = stored.count_superseded(work.connection, head.id)
    return Amendment(changed.days.tolist(), late, superseded) if len(changed) or late else None
