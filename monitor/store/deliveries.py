"""Each configured sink's queue, which stays as the record of what was delivered."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk, outbox
from monitor.store.database import Connection
from monitor.store.outbox import Setback
from monitor.store.queries import Filters, Rows, select
from schemas.alerts import Alert
from schemas.deliveries import RecordedAlert
from schemas.tables.audit import alerts
from schemas.tables.delivery import deliveries, sinks

_row = deliveries.c


@dataclass(frozen=True, slots=True)
class Delivery:
    seq: int
    recorded: RecordedAlert
    lane: str | None
    attempts: int


@dataclass(frozen=True, slots=True)
class Backlog:
    """A sink's pending deliveries, in seconds from now."""

    oldest: float
    newest: float
    due_in: float


def enqueue(connection: Connection, sink: str, chosen: Mapping[int, Alert]) -> None:
    now = outbox.clock(connection).isoformat(" ", "microseconds")
    rows = [(sink, seq, _lane(alert), "pending", now) for seq, alert in chosen.items()]
    bulk.insert_rows(connection, deliveries, ("sink", "seq", "lane", "state", "queued_at"), rows, "skip")


def backlog(connection: Connection, sink: str) -> Backlog | None:
    now = outbox.clock(connection)
    ready_at = sa.case((_is_free(sink, now), sa.func.coalesce(_row.retry_at, now)), else_=_row.retry_at)
    query = sa.select(sa.func.min(_row.queued_at), sa.func.max(_row.queued_at), sa.func.min(ready_at))
    oldest, newest, due = connection.execute(query.where(_pending(sink))).one()
    if oldest is None:
        return None
    return Backlog(
        (now - oldest).total_seconds(), (now - newest).total_seconds(), (due - now).total_seconds()
    )


def due(connection: Connection, sink: str, limit: int) -> list[Delivery]:
    now = outbox.clock(connection)
    query = (
        sa.select(alerts, _row.lane, _row.attempts)
        .join_from(deliveries, alerts, alerts.c.seq == _row.seq)
        .where(_pending(sink), sa.func.coalesce(_row.retry_at, now) <= now, _is_free(sink, now))
    )
    rows = connection.execute(query.order_by(_row.seq).limit(limit))
    return [Delivery(row.seq, outbox.recorded_alert(row), row.lane, row.attempts) for row in rows]


def drop_withdrawn(connection: Connection, sink: str) -> None:
    withdrawn = sa.exists().where(alerts.c.seq == _row.seq, alerts.c.withdrawn_at.is_not(None))
    connection.execute(deliveries.update().where(_pending(sink), withdrawn).values(state="withdrawn"))


def mark_delivered(connection: Connection, sink: str, seqs: Collection[int]) -> None:
    sent = deliveries.update().where(_row.sink == sink, _row.seq.in_(seqs), _row.state != "delivered")
    now = outbox.clock(connection)
    connection.execute(
        sent.values(
            state="delivered", attempts=_row.attempts + 1, delivered_at=now, retry_at=None, error=None
        )
    )


def mark_attempted(connection: Connection, sink: str, seqs: Collection[int], setback: Setback) -> None:
    retry_at = outbox.clock(connection) + dt.timedelta(seconds=setback.wait)
    tried = deliveries.update().where(_pending(sink), _row.seq.in_(seqs))
    connection.execute(tried.values(attempts=_row.attempts + 1, retry_at=retry_at, error=setback.error))


def give_up(connection: Connection, sink: str, hours: float, seqs: Collection[int] | None, error: str) -> int:
    """Fail those of `seqs`, or of all that are pending, that have waited so long. Gives their number."""
    limit = outbox.clock(connection) - dt.timedelta(hours=hours)
    expired = deliveries.update().where(_pending(sink), _row.queued_at < limit)
    expired = expired if seqs is None else expired.where(_row.seq.in_(seqs))
    return connection.execute(expired.values(state="failed", error=error)).rowcount


def retry(connection: Connection, sink: str) -> int:
    """Enable the sink, end its waits, and queue its failed deliveries again. Gives the number that wait."""
    connection.execute(
        sinks.update().where(sinks.c.sink == sink).values(disabled=0, failures=0, retry_at=None)
    )
    waiting = deliveries.update().where(_row.sink == sink, _row.state.in_(("pending", "failed")))
    connection.execute(waiting.values(state="pending", retry_at=None, queued_at=outbox.clock(connection)))
    return outbox.depths(connection, [sink])[sink]


def read_deliveries(
    connection: Connection, filters: Filters, names: Sequence[str], states: Sequence[str]
) -> Rows:
    query = sa.select(sa.text("*")).select_from(sa.table("deliveries")).order_by(sa.text("seq, sink"))
    among = {"series": filters.series, "model": filters.models, "level": filters.levels}
    for column, values in {**among, "sink": names, "state": states}.items():
        if values:
            query = query.where(sa.column(column).in_(values))
    date = sa.column("date", sa.Date)
    return select(
        connection, query.where(date.between(filters.start or dt.date.min, filters.end or dt.date.max))
    )


def _lane(alert: Alert) -> str | None:
    condition = alert.payload.get("condition")
    return None if condition is None else f"{alert.series}\n{condition}"


def _pending(sink: str) -> sa.ColumnElement[bool]:
    return sa.and_(_row.sink == sink, _row.state == "pending")


def _is_free(sink: str, now: dt.datetime) -> sa.ColumnElement[bool]:
    """Whether no delivery of the row's lane is waiting for its retry."""
    other = deliveries.alias().c
    resting = sa.select(other.lane).where(
        other.sink == sink, other.state == "pending", other.retry_at > now, other.lane.is_not(None)
    )
    return sa.or_(_row.lane.is_(None), _row.lane.not_in(resting))
