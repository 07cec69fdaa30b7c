"""Raises and withdraws alerts. Each change joins the alert log, and so reaches the sinks."""

import datetime as dt
from collections.abc import Collection, Sequence

import msgspec
import sqlalchemy as sa
from msgspec.structs import replace

from monitor.store import alert_log, bulk
from monitor.store.alert_log import Entry, Lane
from monitor.store.database import ALERT_LOCK, Connection, lock
from schemas.alerts import KINDS_OUTSIDE_THE_STEP, Alert
from schemas.arrays import to_date
from schemas.tables import audit, delivery

_rows, _row = audit.alerts, audit.alerts.c
_IDS_A_QUERY = 5000


def insert_alerts(connection: Connection, alerts: Sequence[Alert]) -> list[Alert]:
    """Make these alerts stand, and give back those that did not. It also logs the withdrawals so far.

    One that stands already takes the new figures. If its meaning changed, it is withdrawn and raised anew.
    Call it last in a transaction: its lock, held until the commit, makes `seq` rise in commit order.
    """
    if not alerts and not alert_log.has_unlogged_withdrawals(connection):
        return []
    lock(connection, ALERT_LOCK)
    given: dict[str, Alert] = {}
    for alert in alerts:
        given.setdefault(alert.id, alert)
    known = _known(connection, list(given))
    raised, revised = _sort_out(given.values(), known)
    returning = [alert.id for alert in raised if alert.id in known]
    _revise(connection, revised)
    withdraw(connection, returning)
    unsettled = alert_log.log_withdrawals(connection) | _out_of_order(connection, raised)
    _set_aside(connection, returning)
    entries = [
        Entry("returned", alert, Lane.of(alert), alert_log.new_id())
        if alert.id in known
        else Entry("raised", alert, Lane.of(alert))
        for alert in raised
    ]
    alert_log.append(connection, entries)
    alert_log.restate(connection, unsettled)
    return raised


def withdraw(connection: Connection, ids: Collection[str]) -> None:
    """Mark those of the alerts that stand. `insert_alerts` must follow in the same transaction."""
    if ids:
        standing = _rows.update().where(_row.id == sa.bindparam("key"), _row.withdrawn_at.is_(None))
        connection.execute(standing.values(withdrawn_at=bulk.now()), [{"key": key} for key in ids])


def revise(connection: Connection, standing: Alert, now: Alert) -> None:
    """Give an alert that stands the figures of one that says the same of the same day."""
    if standing.date == now.date and standing.message != now.message:
        payload = {key: now.payload.get(key, figure) for key, figure in standing.payload.items()}
        _revise(connection, [replace(standing, message=now.message, payload=payload)])


def withdraw_others(
    connection: Connection, series: str, since: int | None, recomputed: Sequence[Alert]
) -> None:
    """`withdraw` the step's alerts from `since` on that a recomputation did not raise."""
    query = sa.select(_row.id, _row.payload).where(
        _row.series == series, _row.kind.not_in(KINDS_OUTSIDE_THE_STEP), _row.withdrawn_at.is_(None)
    )
    wanted = {alert.id for alert in recomputed}
    found = connection.execute(query if since is None else query.where(_row.date >= to_date(since)))
    withdraw(connection, [row.id for row in found if row.id not in wanted and _is_of_the_step(row.payload)])


def withdraw_all(connection: Connection, series: str) -> None:
    """Withdraw every alert of a series whose name is given up, and stop watching its feed.

    It takes the lock of `insert_alerts`, so call it after all others.
    """
    lock(connection, ALERT_LOCK)
    standing = _rows.update().where(_row.series == series, _row.withdrawn_at.is_(None))
    connection.execute(standing.values(withdrawn_at=bulk.now()))
    connection.execute(delivery.feeds.delete().where(delivery.feeds.c.series == series))
    insert_alerts(connection, [])


def log_silent_withdrawals(connection: Connection) -> int:
    """Log the withdrawals of the first release, which told no sink. Gives their number."""
    lock(connection, ALERT_LOCK)
    told = sa.select(_rows.alias().c.alert_id)
    told = told.where(told.selected_columns.alert_id.is_not(None))
    silent = _rows.update().where(
        _row.withdrawn_at.is_not(None), _row.alert_id.is_(None), _row.id.not_in(told)
    )
    count = connection.execute(silent.values(withdrawal_logged=0)).rowcount
    conditions = connection.execute(
        sa.select(_row.series, _row.lane).where(_row.lane.contains("\n")).distinct()
    )
    lanes = {Lane(*row) for row in conditions}
    alert_log.restate(connection, lanes | alert_log.log_withdrawals(connection))
    return count


def _is_of_the_step(payload: str) -> bool:
    """A notice is given once, and a fund's limit is judged after the step."""
    figures = msgspec.json.decode(payload)
    return not figures.get("once") and not {"regime", "measure"} <= figures.keys()


def _known(connection: Connection, ids: Sequence[str]) -> dict[str, Alert | None]:
    """Those that were raised before: as they stand, or None if they are withdrawn."""
    keys = [
        key for (key,) in bulk.select_among(connection, "SELECT id FROM alert_rows WHERE id {among}", ids)
    ]
    return {
        row.id: None if row.withdrawn_at else alert_log.stored_alert(row)
        for first in range(0, len(keys), _IDS_A_QUERY)
        for row in connection.execute(_rows.select().where(_row.id.in_(keys[first : first + _IDS_A_QUERY])))
    }


def _sort_out(alerts: Collection[Alert], known: dict[str, Alert | None]) -> tuple[list[Alert], list[Alert]]:
    """The alerts that need a new entry, and those that only have new figures."""
    raised, revised, days = [], [], set()
    for alert in alerts:
        standing, day = known.get(alert.id), (Lane.of(alert), alert.date)
        if standing and (alert.kind in KINDS_OUTSIDE_THE_STEP or alert.payload.get("once")):
            continue
        # Of a condition's alerts on one day, the last by `seq` holds; so none may stay ahead of its turn.
        if not standing or _meaning(standing) != _meaning(alert) or day in days:
            raised.append(alert)
            days.add(day)
        elif msgspec.json.encode(standing) != msgspec.json.encode(alert):
            revised.append(alert)
    return raised, revised


def _meaning(alert: Alert) -> tuple[object, ...]:
    """What receivers route by, beside what the id stands for."""
    return alert.severity, alert.model, alert.level, alert.payload.get("to")


def _revise(connection: Connection, alerts: Sequence[Alert]) -> None:
    if alerts:
        statement = _rows.update().where(_row.id == sa.bindparam("key"))
        statement = statement.values(
            raised_message=sa.func.coalesce(_row.raised_message, _row.message),
            raised_payload=sa.func.coalesce(_row.raised_payload, _row.payload),
        )
        changes = [
            {"key": a.id, "message": a.message, "payload": msgspec.json.encode(a.payload).decode()}
            for a in alerts
        ]
        connection.execute(statement, changes)


def _set_aside(connection: Connection, ids: Sequence[str]) -> None:
    """Keep the rows of withdrawn alerts in the log, and free their ids."""
    if ids:
        statement = _rows.update().where(_row.id == sa.bindparam("key")).values(alert_id=_row.id)
        connection.execute(statement, [{"key": key, "id": alert_log.new_id()} for key in ids])


def _out_of_order(connection: Connection, raised: Sequence[Alert]) -> set[Lane]:
    """The conditions in which one of these alerts may be logged after one of a later date."""
    states = [alert for alert in raised if alert.condition]
    query = "SELECT series, MAX(date) FROM alert_rows WHERE series {among} GROUP BY series"
    found = bulk.select_among(connection, query, list({alert.series for alert in states}))
    stored = {series: dt.date.fromisoformat(str(date)) for series, date in found}
    latest: dict[Lane, dt.date] = {}
    lanes = set()
    for alert in states:
        lane = Lane.of(alert)
        if alert.date < latest.get(lane, stored.get(alert.series, alert.date)):
            lanes.add(lane)
        latest[lane] = alert.date
    return lanes
