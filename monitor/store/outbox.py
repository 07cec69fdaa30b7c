"""Where each sink stands in the alert log, and who is sending to it now."""

import datetime as dt
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.alert_log import stored_alert
from monitor.store.database import Connection, is_sqlite
from monitor.store.installation import event_source
from schemas.deliveries import SHARED_SOURCE, RecordedAlert
from schemas.tables.audit import alerts
from schemas.tables.delivery import deliveries, sinks


@dataclass(frozen=True, slots=True)
class SinkState:
    position: int
    failures: int
    """Attempts in a row that did not reach the sink."""
    rest: float
    """Seconds until it may be tried again; infinite while it is disabled."""
    leased: bool


@dataclass(frozen=True, slots=True)
class Failure:
    """A failed attempt, and the seconds to wait; infinite disables the sink."""

    error: str
    wait: float


def clock(connection: Connection) -> dt.datetime:
    """The database's time, so that workers agree on leases even where their own clocks do not."""
    if is_sqlite(connection):
        return bulk.now()
    now: dt.datetime = connection.exec_driver_sql("SELECT clock_timestamp() AT TIME ZONE 'UTC'").scalar_one()
    return now


def end_when_idle(connection: Connection, seconds: float) -> None:
    """Have PostgreSQL end this transaction if its process freezes, which frees its locks for the others."""
    if not is_sqlite(connection):
        connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = {seconds * 1000:.0f}")


def register(connection: Connection, sink: str, takes_all: bool) -> None:
    bulk.insert_rows(connection, sinks, ("sink", "takes_all"), [(sink, int(takes_all))], "skip")
    # The position means something else for the other sort of sink.
    other_sort = sinks.update().where(sinks.c.sink == sink, sinks.c.takes_all != int(takes_all))
    connection.execute(other_sort.values(takes_all=int(takes_all), position=0))


def sink_state(connection: Connection, sink: str) -> SinkState:
    row, now = connection.execute(sinks.select().where(sinks.c.sink == sink)).one(), clock(connection)
    rest = float("inf") if row.disabled else max(0, ((row.retry_at or now) - now).total_seconds())
    return SinkState(row.position, row.failures, rest, (row.leased_until or now) > now)


def claim(connection: Connection, sink: str, lease: str, seconds: float) -> bool:
    """Take the sink for a while, unless it is resting or another has it."""
    now = clock(connection)
    free = sinks.update().where(
        sinks.c.sink == sink,
        sinks.c.disabled == 0,
        sa.func.coalesce(sinks.c.retry_at, now) <= now,
        sa.func.coalesce(sinks.c.leased_until, now) <= now,
    )
    until = now + dt.timedelta(seconds=seconds)
    return connection.execute(free.values(lease=lease, leased_until=until)).rowcount == 1


def renew(connection: Connection, lease: str, seconds: float) -> None:
    until = clock(connection) + dt.timedelta(seconds=seconds)
    connection.execute(sinks.update().where(sinks.c.lease == lease).values(leased_until=until))


def holds(connection: Connection, lease: str) -> bool:
    """Whether no other has taken the sink since."""
    return connection.scalar(sa.select(sinks.c.sink).where(sinks.c.lease == lease)) is not None


def release(connection: Connection, lease: str, failure: Failure | None) -> None:
    """Give the sink back. A lease that was lost meanwhile changes nothing."""
    values: dict[str, Any] = {"failures": 0, "retry_at": None, "error": None}
    if failure:
        values |= {"failures": sinks.c.failures + 1, "error": failure.error}
        if failure.wait == float("inf"):
            values["disabled"] = 1
        else:
            values["retry_at"] = clock(connection) + dt.timedelta(seconds=failure.wait)
    connection.execute(
        sinks.update().where(sinks.c.lease == lease).values(lease=None, leased_until=None, **values)
    )


def lock_sink(connection: Connection, sink: str) -> None:
    """Take this before changing a sink's deliveries, so that two writers cannot wait on each other."""
    connection.execute(sa.select(sinks.c.sink).where(sinks.c.sink == sink).with_for_update())


def advance(connection: Connection, sink: str, position: int) -> None:
    behind = sinks.update().where(sinks.c.sink == sink, sinks.c.position < position)
    connection.execute(behind.values(position=position))


def last_position(connection: Connection) -> int:
    return connection.scalar(sa.select(sa.func.max(alerts.c.seq))) or 0


def alerts_after(connection: Connection, position: int, limit: int) -> dict[int, RecordedAlert]:
    """The next entries of the alert log, by `seq`."""
    query = alerts.select().where(alerts.c.seq > position).order_by(alerts.c.seq).limit(limit)
    source = event_source(connection)
    return {row.seq: recorded_alert(row, source) for row in connection.execute(query)}


def recorded_alert(row: Any, source: str = SHARED_SOURCE) -> RecordedAlert:
    """From a row with the columns of `alert_rows`."""
    return RecordedAlert(stored_alert(row), row.recorded_at, row.event_id or row.alert_id or row.id, source)


def depths(connection: Connection, names: Collection[str]) -> dict[str, int]:
    """For each sink, the alerts that are pending or that it has yet to look at."""
    unseen = sa.select(sa.func.count()).where(alerts.c.seq > sinks.c.position).scalar_subquery()
    pending = sa.select(sa.func.count()).where(
        deliveries.c.sink == sinks.c.sink, deliveries.c.state == "pending", sinks.c.takes_all == 0
    )
    query = sa.select(sinks.c.sink, unseen + pending.scalar_subquery()).where(sinks.c.sink.in_(names))
    return {sink: depth for sink, depth in connection.execute(query)}  # noqa: C416


def known_sinks(connection: Connection) -> list[str]:
    return list(connection.scalars(sa.select(sinks.c.sink).order_by(sinks.c.sink)))
