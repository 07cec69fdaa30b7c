"""The members' changes that portfolios have not yet taken in.

A member's transaction leaves a row here, and the portfolio's own transaction removes it. So a portfolio
misses nothing when its members commit at the same moment on two workers, or when a process dies in between.
"""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.arrays import to_day
from schemas.tables.engine import portfolio_work

HOLDINGS = ""
"""In place of a member: the holdings dated that day changed. The portfolio's name stands for its own days."""
_IDS_A_STATEMENT = 5000


class MemberChange(NamedTuple):
    portfolio: str
    member: str
    day: int
    """The member's first day that is new or changed."""


def note_changes(connection: Connection, changes: Sequence[MemberChange]) -> None:
    rows = [(each.portfolio, each.member, bulk.date_text(each.day)) for each in changes]
    bulk.insert_rows(connection, portfolio_work, ("portfolio", "member", "date"), rows)


def portfolios_behind(connection: Connection) -> set[str]:
    return set(connection.scalars(sa.select(portfolio_work.c.portfolio).distinct()))


def first_unread_days(connection: Connection, portfolio: str) -> dict[str, int]:
    column = portfolio_work.c
    query = sa.select(column.member, sa.func.min(column.date)).where(column.portfolio == portfolio)
    return {member: to_day(date) for member, date in connection.execute(query.group_by(column.member))}


def take_changes(connection: Connection, portfolio: str) -> list[MemberChange]:
    column = portfolio_work.c
    query = sa.select(column.id, column.member, column.date).where(column.portfolio == portfolio)
    rows = connection.execute(query.order_by(column.id)).all()
    # By id, since on PostgreSQL a member may have committed another row since these were read.
    for first in range(0, len(rows), _IDS_A_STATEMENT):
        ids = [row.id for row in rows[first : first + _IDS_A_STATEMENT]]
        connection.execute(portfolio_work.delete().where(column.id.in_(ids)))
    return [MemberChange(portfolio, row.member, to_day(row.date)) for row in rows]
