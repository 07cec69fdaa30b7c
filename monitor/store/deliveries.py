"""Each configured sink's queue, which stays as the record of what was delivered."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk, outbox
from monitor.store.database import Connection
from monitor.store.outbox import Failure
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
    withdrawn: bool


@dataclass(frozen=True, slots=True)
class Backlog:
    """The ages of a sink's first and last pending delivery, and the wait for one that is due, in seconds."""

    oldest: float
    newest: float
    due_in: float


def enqueue(connection: Connection, sink: str, chosen: Mapping[int, Alert]) -> None:
    now = outbox.clock(connection).isoformat(" ", "microseconds")
    rows = [(sink, seq, _lane(alert), "pending", now) for seq, alert in chosen.items()]
    bulk.insert_rows(connection, deliveries, ("sink", "seq", "lane", "state", "queued_at"), rows, "skip")


def backlog(connection: Connection, sink: str) -> Backlog | None:
    queued = sa.select(_row.queued_at).where(_pending(sink)).limit(1)
    oldest = connection.scalar(queued.order_by(_row.seq))
    if oldest is None:
        return None
    now = due_at = outbox.clock(connection)
    newest = connection.execute(queued.order_by(_row.seq.desc())).scalar_one()
    if not connection.scalar(queued.where(_is_due(sink, now)).order_by(_row.seq)):
        resting = sa.select(sa.func.min(_row.retry_at)).where(_pending(sink), _row.retry_at > now)
        due_at = connection.execute(resting).scalar_one()
    return Backlog(*(span.total_seconds() for span in (now - oldest, now - newest, due_at - now)))


def due(connection: Connection, sink: str, limit: int) -> list[Delivery]:
    first = sa.select(_row.seq, _row.lane, _row.attempts).order_by(_row.seq).limit(limit)
    chosen = first.where(_pending(sink), _is_due(sink, outbox.clock(connection))).subquery()
    query = sa.select(alerts, chosen.c.lane, chosen.c.attempts).join_from(
        chosen, alerts, alerts.c.seq == chosen.c.seq
    )
    return [
        Delivery(row.seq, outbox.recorded_alert(row), row.lane, row.attempts, row.withdrawn_at is not None)
        for row in connection.execute(query.order_by(chosen.c.seq))
    ]


def mark_withdrawn(connection: Connection, sink: str, seqs: Collection[int]) -> None:
    if seqs:
        connection.execute(
            deliveries.update().where(_pending(sink), _row.seq.in_(seqs)).values(state="withdrawn")
        )


def requeue_restored(connection: Connection, sink: str, earliest: dt.date | None) -> None:
    """One correction may withdraw an alert before it was sent, and the next bring it back."""
    stands = sa.exists().where(
        alerts.c.seq == _row.seq, alerts.c.withdrawn_at.is_(None), alerts.c.date >= (earliest or dt.date.min)
    )
    restored = deliveries.update().where(_row.sink == sink, _row.state == "withdrawn", stands)
    connection.execute(restored.values(state="pending", queued_at=outbox.clock(connection)))


def mark_delivered(connection: Connection, sink: str, seqs: Collection[int]) -> None:
    sent = deliveries.update().where(_row.sink == sink, _row.seq.in_(seqs), _row.state != "delivered")
    now = outbox.clock(connection)
    connection.execute(
        sent.values(
            state="delivered", attempts=_row.attempts + 1, delivered_at=now, retry_at=None, error=None
        )
    )


def mark_attempted(connection: Connection, sink: str, seqs: Collection[int], failure: Failure) -> None:
    retry_at = outbox.clock(connection) + dt.timedelta(seconds=failure.wait)
    tried = deliveries.update().where(_pending(sink), _row.seq.in_(seqs))
    connection.execute(tried.values(attempts=_row.attempts + 1, retry_at=retry_at, error=failure.error))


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


def _lane(alert: Alert) -> str | None:
    condition = alert.payload.get("condition")
    return None if condition is None else f"{alert.series}\n{condition}"


def _pending(sink: str) -> sa.ColumnElement[bool]:
    return sa.and_(_row.sink == sink, _row.state == "pending")


def _is_due(sink: str, now: dt.datetime) -> sa.ColumnElement[bool]:
    """Whether neither the row nor another of its lane is waiting for a retry."""
    other = deliveries.alias().c
    resting = sa.select(other.lane).where(
        other.sink == sink, other.state == "pending", other.retry_at > now, other.lane.is_not(None)
    )
    return sa.and_(
        sa.or_(_row.retry_at.is_(None), _row.retry_at <= now),
        sa.or_(_row.lane.is_(None), _row.lane.not_in(resting)),
    )
