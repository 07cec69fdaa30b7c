"""A person's word that an alert was seen, which takes it off the list of open alerts."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.alert_log import stored_alert
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import ALERT_LOCK, Connection, lock
from schemas.alerts import Alert
from schemas.errors import InputError
from schemas.events import quoted
from schemas.tables.audit import alerts
from schemas.tables.cases import acknowledgements
from schemas.users import checked_text, current_user

SHORT_ID = 8
"""So many characters of an alert's id are enough to name it."""


class Acknowledgement(NamedTuple):
    seq: int
    user: str
    note: str | None


def acknowledge_alerts(
    connection: Connection, ids: Sequence[str], note: str | None = None, user: str | None = None
) -> list[Alert]:
    """Gives those that nobody had acknowledged before. One that is raised anew is open again."""
    user, note = current_user(user), None if note is None else checked_text(note, "note")
    lock(connection, ALERT_LOCK)
    done, actions = [], []
    for key in ids:
        seq, alert = _find(connection, key)
        if not connection.scalar(sa.select(sa.exists().where(acknowledgements.c.seq == seq))):
            row = {"seq": seq, "user_name": user, "note": note, "recorded_at": bulk.now()}
            connection.execute(acknowledgements.insert(), row)
            detail = {"alert": alert.id, "seq": seq, "kind": alert.kind}
            actions.append(Action(user, "acknowledge", alert.series, alert.date, None, note, detail))
            done.append(alert)
    record_actions(connection, actions)
    return done


def all_acknowledgements(connection: Connection) -> list[Acknowledgement]:
    column = acknowledgements.c
    return [
        Acknowledgement(*row)
        for row in connection.execute(sa.select(column.seq, column.user_name, column.note))
    ]


def _find(connection: Connection, key: str) -> tuple[int, Alert]:
    row, rows = alerts.c, []
    if len(key) >= SHORT_ID and key.isascii() and key.isalnum():
        begins = row.id == key if len(key) == 32 else row.id.startswith(key.lower())
        rows = list(connection.execute(alerts.select().where(begins, row.alert_id.is_(None)).limit(2)))
    if len(rows) != 1:
        problem = "Several alerts have ids that begin with" if rows else "No alert has the id"
        raise InputError(f"{problem} {quoted(key)}; `tailwatch acknowledge` lists the open ones.")
    if rows[0].withdrawn_at:
        raise InputError(f"The alert {key} was withdrawn, and is open no more.")
    return rows[0].seq, stored_alert(rows[0])
