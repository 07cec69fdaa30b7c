"""The lasting conditions that a sink shows, beside what the alert log now says of them."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

import sqlalchemy as sa

from monitor.store import bulk, outbox
from monitor.store.database import Connection
from monitor.store.installation import event_source
from schemas.deliveries import RecordedAlert
from schemas.tables.audit import alerts
from schemas.tables.delivery import shown_conditions as shown


@dataclass(slots=True)
class Condition:
    """One condition of one series. Alerts are keyed by `seq`."""

    open: dict[int, RecordedAlert] = field(default_factory=dict)
    closed: set[int] = field(default_factory=set)
    latest: tuple[int, RecordedAlert] | None = None
    """Its last alert that was not withdrawn."""


def shown_conditions(connection: Connection, sink: str) -> list[Condition]:
    found: dict[str, Condition] = defaultdict(Condition)
    source = event_source(connection)
    own = sa.select(alerts, shown.c.is_open).join_from(shown, alerts, alerts.c.seq == shown.c.seq)
    own = own.where(shown.c.sink == sink)
    for row in connection.execute(own):
        if row.is_open:
            found[row.lane].open[row.seq] = outbox.recorded_alert(row, source)
        else:
            found[row.lane].closed.add(row.seq)
    was = own.subquery()
    # Only where the shown alert was withdrawn can an earlier one be the latest.
    later = sa.or_(alerts.c.date >= was.c.date, was.c.withdrawn_at.is_not(None))
    related = sa.and_(alerts.c.series == was.c.series, alerts.c.lane == was.c.lane, later)
    standing = sa.select(alerts).join_from(was, alerts, related).where(alerts.c.withdrawn_at.is_(None))
    for row in connection.execute(standing.order_by(alerts.c.date, alerts.c.seq)):
        found[row.lane].latest = row.seq, outbox.recorded_alert(row, source)
    return list(found.values())


def mark_shown(connection: Connection, sink: str, seqs: Collection[int], is_open: bool) -> None:
    rows = [(sink, seq, int(is_open)) for seq in seqs]
    bulk.insert_rows(connection, shown, ("sink", "seq", "is_open"), rows, "update")


def forget_shown(connection: Connection, sink: str, seqs: Collection[int]) -> None:
    if seqs:
        rows = shown.delete().where(shown.c.sink == sink, shown.c.seq == sa.bindparam("old"))
        connection.execute(rows, [{"old": seq} for seq in seqs])
