"""Notes on why an exception happened. The newest shows in the log, and earlier ones are kept."""

import datetime as dt
from dataclasses import dataclass

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import Connection
from schemas.errors import InputError
from schemas.tables import audit, desks, engine, record
from schemas.users import checked_text, current_user


@dataclass(frozen=True, slots=True)
class Note:
    id: int
    series: str
    date: dt.date
    text: str
    user: str

    def as_action(self) -> Action:
        return Action(self.user, "annotate", self.series, self.date, None, self.text, {"note": self.id})


def add_note(connection: Connection, series: str, date: dt.date, text: str, user: str | None = None) -> None:
    user, text = current_user(user), checked_text(text, "note")
    series_id = connection.scalar(sa.select(engine.series.c.id).where(engine.series.c.name == series))
    if series_id is None:
        raise InputError(f"There is no series {series!r}; `tailwatch status` lists them.")
    dates = {
        each
        for log in (audit.breaches, desks.hypothetical_breaches, desks.missing_days)
        for each in connection.scalars(sa.select(log.c.date).distinct().where(log.c.series_id == series_id))
    }
    # Any stored day of a desk may need a word.
    inputs = engine.inputs.c
    is_desk = sa.exists().where(engine.desks.c.series_id == series_id)
    desk_day = sa.exists().where(inputs.series_id == series_id, inputs.date == date)
    if date not in dates and not connection.scalar(sa.select(is_desk & desk_day)):
        nearest = f"; the nearest is on {min(dates, key=lambda each: abs(each - date))}" if dates else ""
        raise InputError(f"{series} has no breach on {date}{nearest}.")
    note_id = insert_note(connection, series_id, date, text, user)
    record_actions(connection, [Note(note_id, series, date, text, user).as_action()])


def insert_note(connection: Connection, series_id: int, date: dt.date, text: str, user: str) -> int:
    """The caller's entry in the audit log must hold the text as its reason, and this id as `note`."""
    row = {"series_id": series_id, "date": date, "note": text, "user_name": user, "recorded_at": bulk.now()}
    return bulk.insert_one(connection, audit.notes, row)


def names_by_id(connection: Connection) -> dict[int, str]:
    """Those of dropped series too."""
    return {
        series_id: name
        for table in (engine.series, record.dropped)
        for series_id, name in connection.execute(sa.select(table.c.id, table.c.name))
    }


def all_notes(connection: Connection) -> list[Note]:
    names = names_by_id(connection)
    return [
        Note(row.id, names.get(row.series_id, "?"), row.date, row.note, row.user_name or "unknown")
        for row in connection.execute(sa.select(audit.notes).order_by(audit.notes.c.id))
    ]
