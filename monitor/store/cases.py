"""The register of exceptions, and the stored state of their cases."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar

import msgspec
import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.audit_log import Action
from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.queries import Filters, Rows, select
from monitor.store.series import series_names
from monitor.suggestions import hint
from schemas.cases import Case, CaseRecord, Figures, State
from schemas.errors import InputError, StoreError
from schemas.tables.cases import cases, monitoring

R = TypeVar("R")

AUDITED = "case"
"""The key under which an entry of the audit log holds the case as that step left it."""


class Step(NamedTuple):
    record: CaseRecord
    """The case as the step leaves it."""
    action: Action


def list_cases(
    connection: Connection, filters: Filters | None = None, states: Collection[State] = ()
) -> list[Case]:
    """By date and series. Without `states`, all but the withdrawn."""
    views = ["exceptions", *(["withdrawn_exceptions"] if "withdrawn" in states else [])]
    rows = [row for view in views for row in _rows(connection, view, filters, states)]
    return sorted(_checked(rows, Case), key=lambda case: (case.date, case.series))


def case_named(connection: Connection, series: str, date: dt.date) -> Case:
    """Also one that was withdrawn. Where there is none, the error says what may have been meant."""
    day = Filters((series,), start=date, end=date)
    for case in list_cases(connection, day) or list_cases(connection, day, ["withdrawn"]):
        return case
    if series not in (names := series_names(connection)):
        raise InputError(f"There is no series {series}{hint(series, names)}")
    dates = [each.date for each in list_cases(connection, Filters((series,)))]
    nearest = f"; the nearest is on {min(dates, key=lambda each: abs(each - date))}" if dates else ""
    raise InputError(f"{series} has no exception on {date}{nearest}.")


def load_records(connection: Connection, series_id: int) -> list[CaseRecord]:
    query = sa.text(f"SELECT * FROM {cases.name} WHERE series_id = :id")
    return _checked([_plain(row) for row in select(connection, query, {"id": series_id})], CaseRecord)


def stored_cases(connection: Connection) -> list[dict[str, Any]]:
    """Every case in the form that the audit log has. Nothing is checked, since one may have been edited."""
    query = sa.text(f"SELECT * FROM {cases.name} ORDER BY date, series_id")
    return [_plain(row) for row in select(connection, query)]


def save_steps(connection: Connection, steps: Sequence[Step]) -> list[Action]:
    """Store each case's next state, and give the entries for the audit log."""
    columns, rows = tuple(cases.columns.keys()), []
    for record, action in steps:
        action.detail[AUDITED] = msgspec.to_builtins(record)
        rows.append([_as_stored(getattr(record, name)) for name in columns])
    bulk.insert_rows(connection, cases, columns, rows, "update")
    return [step.action for step in steps]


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


def _rows(connection: Connection, view: str, filters: Filters | None, states: Collection[State]) -> Rows:
    return Listing(view, filters or Filters(), {"state": list(states)}).read(connection, None)


def _as_stored(value: object) -> object:
    if isinstance(value, dt.datetime):
        return value.isoformat(" ", "microseconds")
    if isinstance(value, Figures):
        return msgspec.json.encode(value).decode()
    return str(value) if isinstance(value, dt.date) else value


def _plain(row: dict[str, Any]) -> dict[str, Any]:
    for name in ("explained_at", "approved_at"):
        row[name] = row[name] and str(row[name]).replace(" ", "T").removesuffix(".000000")
    with suppress(msgspec.DecodeError):
        row["figures"] = row["figures"] and msgspec.json.decode(row["figures"])
    return row


def _checked(rows: Sequence[dict[str, Any]], kind: type[R]) -> list[R]:
    found = []
    for row in rows:
        try:
            found.append(msgspec.convert(row, kind, strict=False))
        except msgspec.ValidationError as error:
            raise StoreError(f"The case of {row['date']} was edited, and cannot be read: {error}.") from None
    return found
