"""The register of exceptions, and the stored state of their cases."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.audit_log import Action
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from schemas.cases import Case, CaseRecord, State
from schemas.tables.cases import cases, monitoring

AUDITED = "case"
"""The key under which an entry of the audit log holds the case as that step left it."""


def list_cases(
    connection: Connection, filters: Filters | None = None, states: Collection[State] = ()
) -> list[Case]:
    """By date and series. Without `states`, all but the withdrawn."""
    views = ["exceptions", *(["withdrawn_exceptions"] if "withdrawn" in states else [])]
    rows = [row for view in views for row in read_view(connection, view, filters, state=list(states))]
    found = msgspec.convert(rows, list[Case], strict=False)
    return sorted(found, key=lambda case: (case.date, case.series))


def find_case(connection: Connection, series: str, date: dt.date) -> Case | None:
    """Also one that was withdrawn."""
    day = Filters((series,), start=date, end=date)
    return next(iter(list_cases(connection, day) or list_cases(connection, day, ["withdrawn"])), None)


def load_records(connection: Connection, series_id: int | None = None) -> list[CaseRecord]:
    """Of one series, or of all, dropped ones included."""
    query = cases.select() if series_id is None else cases.select().where(cases.c.series_id == series_id)
    return [_record(dict(row)) for row in connection.execute(query).mappings()]


def stored_rows(connection: Connection) -> list[dict[str, Any]]:
    """Every case as the audit log writes it, unchecked, since it may have been edited."""
    as_stored = [sa.cast(c, sa.Text).label(c.name) if _is_dated(c) else c for c in cases.columns]
    return [dict(row) for row in connection.execute(sa.select(*as_stored)).mappings()]


def as_row(record: CaseRecord) -> dict[str, Any]:
    figures = record.figures and msgspec.json.encode(record.figures).decode()
    return msgspec.structs.asdict(record) | {"figures": figures}


def save_step(connection: Connection, record: CaseRecord, action: Action) -> Action:
    """Store a case's next state, and give the step's entry for the audit log."""
    connection.execute(
        cases.delete().where(cases.c.series_id == record.series_id, cases.c.date == record.date)
    )
    connection.execute(cases.insert(), as_row(record))
    action.detail[AUDITED] = msgspec.to_builtins(record)
    return action


def load_monitoring(connection: Connection, names: Sequence[str]) -> dict[str, int | None]:
    """The day from which exceptions open cases; None while a history is being computed in parts."""
    query = (
        f"SELECT s.name, {bulk.day_sql(connection, 'm.since')} FROM series_states s "
        "JOIN monitoring_rows m ON m.series_id = s.id WHERE s.name {among}"
    )
    return dict(bulk.select_among(connection, query, names))


def save_monitoring(connection: Connection, since: Mapping[int, int | None]) -> None:
    rows = [(series_id, bulk.date_text(day)) for series_id, day in since.items()]
    bulk.insert_rows(connection, monitoring, ("series_id", "since"), rows, "update")


def forget_monitoring(connection: Connection, series_id: int) -> None:
    connection.execute(monitoring.delete().where(monitoring.c.series_id == series_id))


def _is_dated(column: sa.Column[Any]) -> bool:
    return isinstance(column.type, sa.Date | sa.DateTime)


def _record(row: dict[str, Any]) -> CaseRecord:
    return msgspec.convert(
        row | {"figures": row["figures"] and msgspec.json.decode(row["figures"])}, CaseRecord
    )
