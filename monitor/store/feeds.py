"""Which series are live, and which of them are known to be stale."""

import datetime as dt
from collections.abc import Sequence

import sqlalchemy as sa

from monitor.rules.stale_feed import Feed
from monitor.store import bulk, outbox
from monitor.store.database import Connection
from schemas.alerts import Alert
from schemas.tables import engine
from schemas.tables.audit import alerts
from schemas.tables.delivery import feeds

_series = engine.series.c
_STANDING = sa.table(
    "series",
    sa.column("series"),
    sa.column("last_date", sa.Date),
    sa.column("updated_at", _series.updated_at.type),
    sa.column("waiting_for"),
    sa.column("retired_at"),
)


def load_feeds(connection: Connection) -> dict[str, Feed]:
    stale = connection.execute(sa.select(alerts).join_from(feeds, alerts, alerts.c.id == feeds.c.alert_id))
    firing = {row.series: outbox.recorded_alert(row).alert for row in stale}
    live = {row.series: row.live_since for row in connection.execute(sa.select(feeds))}
    found = {
        name: Feed(name, last_date, updated_at, waiting_for, live.get(name), firing.get(name), bool(retired))
        for name, last_date, updated_at, waiting_for, retired in connection.execute(
            sa.select(_STANDING).order_by(_STANDING.c.series)
        )
    }
    for name in sorted(live.keys() - found.keys()):
        found[name] = Feed(name, None, live_since=live[name], firing=firing.get(name), retired=True)
    return found


def recent_dates(connection: Connection, series: str, count: int) -> list[dt.date]:
    inputs = engine.inputs.c
    own = inputs.series_id == sa.select(_series.id).where(_series.name == series).scalar_subquery()
    return sorted(
        connection.scalars(sa.select(inputs.date).where(own).order_by(inputs.date.desc()).limit(count))
    )


def last_write(connection: Connection) -> dt.datetime | None:
    latest: dt.datetime | None = connection.scalar(sa.select(sa.func.max(_series.updated_at)))
    return latest


def mark_live(connection: Connection, names: Sequence[str], today: dt.date) -> None:
    bulk.insert_rows(
        connection, feeds, ("series", "live_since"), [(name, str(today)) for name in names], "skip"
    )


def forget(connection: Connection, names: Sequence[str]) -> None:
    if names:
        connection.execute(feeds.delete().where(feeds.c.series.in_(names)))


def mark_raised(connection: Connection, raised: Sequence[Alert]) -> None:
    changes = [
        {"name": alert.series, "alert_id": alert.id if alert.payload["state"] == "firing" else None}
        for alert in raised
    ]
    if changes:
        connection.execute(feeds.update().where(feeds.c.series == sa.bindparam("name")), changes)
