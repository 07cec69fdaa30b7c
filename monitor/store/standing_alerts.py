"""What the alert log now says of a lasting condition, for the rules that run outside the step."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa

from monitor.series.inputs import FIRST_DAY
from monitor.store.alert_log import stored_alert
from monitor.store.database import Connection
from schemas.alerts import Alert, AlertKind
from schemas.arrays import to_date
from schemas.tables.audit import alerts


def standing_alerts(connection: Connection, series: str, kinds: Sequence[AlertKind]) -> list[Alert]:
    """In their order, so that a condition's last gives its state."""
    row = alerts.c
    query = alerts.select().where(row.series == series, row.kind.in_(kinds), row.withdrawn_at.is_(None))
    return [stored_alert(each) for each in connection.execute(query.order_by(row.date, row.seq))]


def standing_notices(
    connection: Connection, series: str, causes: Collection[str], since: int = FIRST_DAY
) -> dict[str, Alert]:
    """By id: the `data_quality` alerts with one of these causes, from a day on."""
    row = alerts.c
    query = alerts.select().where(
        row.series == series,
        row.date >= to_date(since),
        row.kind == "data_quality",
        row.withdrawn_at.is_(None),
    )
    found = map(stored_alert, connection.execute(query))
    return {alert.id: alert for alert in found if alert.payload.get("cause") in causes}


def latest_before(
    connection: Connection, series: str, conditions: Sequence[str], day: int
) -> dict[str, Alert]:
    """By condition, the last alert that stands for the days before one."""
    row, lanes = alerts.c, {f"{series}\n{condition}": condition for condition in conditions}
    query = sa.select(row.lane, row.seq).where(
        row.series == series, row.date < to_date(day), row.lane.in_(lanes), row.withdrawn_at.is_(None)
    )
    last = {each.lane: each.seq for each in connection.execute(query.order_by(row.date, row.seq))}
    found = connection.execute(alerts.select().where(row.seq.in_(last.values())))
    return {lanes[each.lane]: stored_alert(each) for each in found}


def latest_alerts(connection: Connection, kind: AlertKind, names: Sequence[str] = ()) -> dict[str, Alert]:
    """By series, the last that was raised of a kind and still stands. Without `names`, of all series."""
    row = alerts.c
    last = sa.select(sa.func.max(row.seq)).where(row.kind == kind, row.withdrawn_at.is_(None))
    last = (last.where(row.series.in_(names)) if names else last).group_by(row.series).correlate(None)
    found = connection.execute(alerts.select().where(row.seq.in_(last)))
    return {each.series: stored_alert(each) for each in found}
