"""The `overdue` and `report_due` alerts that the stored cases and counts call for."""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from monitor.rules.duties import HeadlineCount, OverdueCase, overdue_alert, report_alert
from monitor.store import bulk
from monitor.store.counts import load_counting
from monitor.store.database import Connection
from monitor.store.standing_alerts import latest_alerts
from schemas.alerts import Alert, Severity
from schemas.arrays import to_date
from schemas.settings import REPORTED
from schemas.tables import engine
from schemas.tables.cases import cases, regimes

_NAMES_A_QUERY = 5000


def overdue_alerts(
    connection: Connection, today: dt.date, names: Sequence[str] = (), *, may_fire: bool = True
) -> list[Alert]:
    """Without `names`, of all series. One that has neither a regime nor its own VaR owes nobody."""
    series, case = engine.series.c, cases.c
    current: sa.Select[Any] = sa.select(sa.column("series")).select_from(sa.table("series"))
    query = (
        sa.select(series.name, case.date, case.due, regimes.c.regime)
        .join_from(cases, engine.series, series.id == case.series_id)
        .outerjoin(regimes, regimes.c.series_id == series.id)
        .where(case.state == "open", case.due < today)
        .where(regimes.c.regime.is_not(None) | (case.model == REPORTED))
        .where(series.name.in_(current.where(sa.column("retired_at").is_(None))))
        .order_by(case.date)
    )
    names = names if len(names) <= _NAMES_A_QUERY else ()
    overdue: dict[str, list[OverdueCase]] = defaultdict(list)
    severities: dict[str, Severity] = {}
    for name, date, due, regime in connection.execute(
        query.where(series.name.in_(names)) if names else query
    ):
        overdue[name].append(OverdueCase(date, due))
        severities[name] = "high" if regime else "low"
    told = latest_alerts(connection, "overdue", names)
    found = (
        overdue_alert(name, overdue[name], severities.get(name, "low"), told.get(name), today)
        for name in sorted({*overdue, *told})
    )
    return [alert for alert in found if alert and (may_fire or alert.is_resolution)]


def report_alerts(connection: Connection, names: Sequence[str]) -> list[Alert]:
    if not names:
        return []
    query = (
        f"SELECT series, {bulk.day_sql(connection, 'date')}, model, level, exceptions, n, report_due "
        "FROM last_status WHERE is_headline = 1 AND date IS NOT NULL AND series {among}"
    )
    told, found = latest_alerts(connection, "report_due", names if len(names) <= _NAMES_A_QUERY else ()), []
    for name, day, model, level, exceptions, n, is_due in bulk.select_among(connection, query, names):
        if is_due or name in told:
            count = HeadlineCount(name, to_date(day), model, level, exceptions, n, bool(is_due))
            found.append(report_alert(count, load_counting(connection, name).regime, told.get(name)))
    return [alert for alert in found if alert]
