"""Each configured sink's queue, which stays as the record of what was delivered."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk, outbox
from monitor.store.alert_log import stored_alert
from monitor.store.database import Connection
from monitor.store.installation import event_source
from monitor.store.outbox import Failure
from schemas.alerts import Alert
from schemas.deliveries import Action, DeliveryState, HeldAlert, RecordedAlert
from schemas.tables.audit import alerts
from schemas.tables.delivery import deliveries, sinks

_row = deliveries.c


@dataclass(frozen=True, slots=True)
class Candidate:
    """An entry of the alert log that a sink may want."""

    seq: int
    alert: Alert
    action: Action
    lane: str
    is_recent: bool
    is_followed: bool
    """Whether the sink has a delivery in its lane."""


@dataclass(frozen=True, slots=True)
class Delivery:
    seq: int
    recorded: RecordedAlert
    action: Action
    alert_id: str
    """The alert that it gives or withdraws."""
    lane: str
    state: DeliveryState
    attempts: int
    withdrawn: bool
    follow_up: bool
    in_flight: bool


@dataclass(frozen=True, slots=True)
class Backlog:
    """The ages of a sink's first and last pending delivery, and the wait for one that is due, in seconds."""

    oldest: float
    newest: float
    due_in: float


def candidates(
    connection: Connection,
    sink: str,
    position: int,
    limit: int,
    earliest: dt.date | None,
    recorded_since: dt.datetime | None,
) -> list[Candidate]:
    """The next entries that are dated from `earliest` on, recorded since then, or in a lane of the sink's."""
    just_recorded = alerts.c.recorded_at >= recorded_since if recorded_since else sa.false()
    recent = sa.or_(alerts.c.date >= (earliest or dt.date.min), just_recorded)
    followed = sa.exists().where(_row.sink == sink, _row.lane == alerts.c.lane)
    query = sa.select(alerts, recent.label("recent"), followed.label("followed"))
    query = query.where(alerts.c.seq > position, recent | followed).order_by(alerts.c.seq).limit(limit)
    return [
        Candidate(row.seq, stored_alert(row), row.action, row.lane, row.recent, row.followed)
        for row in connection.execute(query)
    ]


def enqueue(connection: Connection, sink: str, chosen: Collection[Candidate], *, follow_up: bool) -> None:
    now = outbox.clock(connection).isoformat(" ", "microseconds")
    rows = [(sink, each.seq, each.lane, "pending", now, int(follow_up)) for each in chosen]
    columns = ("sink", "seq", "lane", "state", "queued_at", "follow_up")
    bulk.insert_rows(connection, deliveries, columns, rows, "skip")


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
    chosen = sa.and_(_pending(sink), _is_due(sink, outbox.clock(connection)))
    return _select(connection, chosen, limit)


def in_lanes(connection: Connection, sink: str, lanes: Collection[str]) -> list[Delivery]:
    """All the sink's deliveries in these lanes, past and to come."""
    return _select(connection, sa.and_(_row.sink == sink, _row.lane.in_(lanes)))


def delivered_since(connection: Connection, sink: str, seconds: float) -> list[HeldAlert]:
    """The alerts about one day that were delivered within so many seconds, and still stand."""
    start, source = outbox.clock(connection) - dt.timedelta(seconds=seconds), event_source(connection)
    query = sa.select(alerts, _row.delivered_at).join_from(deliveries, alerts, alerts.c.seq == _row.seq)
    query = query.where(
        _row.sink == sink,
        _row.delivered_at > start,
        alerts.c.withdrawn_at.is_(None),
        alerts.c.lane == alerts.c.id,
    )
    return [
        HeldAlert(outbox.recorded_alert(row, source), row.delivered_at - start)
        for row in connection.execute(query)
    ]


def mark_in_flight(connection: Connection, sink: str, seqs: Collection[int], in_flight: bool) -> None:
    if seqs:
        chosen = deliveries.update().where(_row.sink == sink, _row.seq.in_(seqs))
        connection.execute(chosen.values(in_flight=int(in_flight)))


def mark_skipped(connection: Connection, sink: str, seqs: Collection[int], state: DeliveryState) -> None:
    if seqs:
        unsent = deliveries.update().where(_row.sink == sink, _row.seq.in_(seqs), _row.state != "delivered")
        connection.execute(unsent.values(state=state))


def dequeue(connection: Connection, sink: str, seqs: Collection[int]) -> None:
    if seqs:
        connection.execute(deliveries.delete().where(_pending(sink), _row.seq.in_(seqs)))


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


def failed_counts(connection: Connection) -> dict[str, int]:
    query = sa.select(_row.sink, sa.func.count()).where(_row.state == "failed").group_by(_row.sink)
    return {sink: count for sink, count in connection.execute(query)}  # noqa: C416


def _select(
    connection: Connection, wanted: sa.ColumnElement[bool], limit: int | None = None
) -> list[Delivery]:
    columns = (_row.seq, _row.state, _row.attempts, _row.follow_up, _row.in_flight)
    chosen = sa.select(*columns).where(wanted).order_by(_row.seq).limit(limit).subquery()
    query = sa.select(alerts, *list(chosen.c)[1:]).join_from(chosen, alerts, alerts.c.seq == chosen.c.seq)
    source = event_source(connection)
    return [
        Delivery(
            seq=row.seq,
            recorded=outbox.recorded_alert(row, source),
            action=row.action,
            alert_id=row.alert_id or row.id,
            lane=row.lane,
            state=row.state,
            attempts=row.attempts,
            withdrawn=row.action in ("raised", "returned") and row.withdrawn_at is not None,
            follow_up=bool(row.follow_up),
            in_flight=bool(row.in_flight),
        )
        for row in connection.execute(query.order_by(chosen.c.seq))
    ]


def _pending(sink: str) -> sa.ColumnElement[bool]:
    return sa.and_(_row.sink == sink, _row.state == "pending")


def _is_due(sink: str, now: dt.datetime) -> sa.ColumnElement[bool]:
    """Whether neither the row nor another of its lane is waiting for a retry."""
    other = deliveries.alias().c
    resting = sa.select(other.lane).where(other.sink == sink, other.state == "pending", other.retry_at > now)
    return _row.lane.not_in(resting)
