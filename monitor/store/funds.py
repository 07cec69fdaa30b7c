"""The stored days of funds against their limit, and the alerts on them."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from monitor.rules.fund_limit import FundDay
from monitor.store import bulk
from monitor.store.alert_log import stored_alert
from monitor.store.database import Connection
from schemas.alerts import Alert
from schemas.arrays import to_date, to_day
from schemas.tables import audit
from schemas.tables.limits import fund_limits

_row = fund_limits.c
_DATES = ("day", "over_since")


def day_before(connection: Connection, series_id: int, day: int) -> FundDay | None:
    query = fund_limits.select().where(_row.series_id == series_id, _row.date < to_date(day))
    return next(iter(_select(connection, query.order_by(_row.date.desc()).limit(1))), None)


def stored_days(connection: Connection, series_id: int) -> list[FundDay]:
    return _select(connection, fund_limits.select().where(_row.series_id == series_id).order_by(_row.date))


def replace_days(connection: Connection, series_id: int, since: int | None, days: Sequence[FundDay]) -> None:
    old = fund_limits.delete().where(_row.series_id == series_id)
    connection.execute(old if since is None else old.where(_row.date >= to_date(since)))
    rows = [
        (series_id, *{**day._asdict(), **{key: bulk.date_text(getattr(day, key)) for key in _DATES}}.values())
        for day in days
    ]
    bulk.insert_rows(connection, fund_limits, tuple(fund_limits.columns.keys()), rows)


def standing_alerts(
    connection: Connection, series: str, conditions: Collection[str], since: int | None
) -> list[Alert]:
    """Oldest first."""
    alert, lanes = audit.alerts.c, [f"{series}\n{condition}" for condition in conditions]
    query = audit.alerts.select().where(
        alert.series == series, alert.lane.in_(lanes), alert.withdrawn_at.is_(None)
    )
    if since is not None:
        query = query.where(alert.date >= to_date(since))
    return [stored_alert(row) for row in connection.execute(query.order_by(alert.date, alert.seq))]


def _select(connection: Connection, query: sa.Executable) -> list[FundDay]:
    return [
        FundDay(to_day(row.date), *row[2:])._replace(over_since=row.over_since and to_day(row.over_since))
        for row in connection.execute(query)
    ]
