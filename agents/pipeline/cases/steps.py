"""What a named person can do to a case. Each call needs a `Store.write` transaction of its own."""

import datetime as dt
import unicodedata
from dataclasses import dataclass

from msgspec.structs import replace

from agents.pipeline.cases.following import opened
from agents.pipeline.cases.recount import recount
from monitor.series.plan import Plan, Plans
from monitor.store import bulk, cases
from monitor.store.alerts import insert_alerts
from monitor.store.audit_log import Action, record_actions
from monitor.store.database import ALERT_LOCK, SETTINGS_LOCK, Connection, lock
from monitor.store.duties import overdue_alerts, report_alerts
from monitor.store.notes import insert_note
from monitor.store.series import StoredSeries, lock_stored
from monitor.store.settings import load_settings
from monitor.suggestions import hint
from schemas.arrays import to_day
from schemas.cases import CAUSES, Case, CaseRecord, State
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.users import checked_text, current_user


def explain(
    connection: Connection,
    series: str,
    date: dt.date,
    cause: str,
    note: str,
    user: str | None = None,
    revision: int | None = None,
) -> Case:
    """Give the cause, or replace an explanation that is not yet approved.

    With `revision`, here and in the other steps, a case that has changed since it was shown is refused.
    """
    known = next((each for each in CAUSES if each == cause), None)
    if known is None:
        raise InputError(f"The cause {cause!r} is unknown{hint(cause, CAUSES)}")
    note, step = checked_text(note, "note"), _Step.begin(connection, series, date, user, revision)
    step.require("explained", "open", "explained", "historical")
    note_id = insert_note(connection, step.series.id, date, note, step.user)
    record = replace(
        step.afresh(),
        state="explained",
        cause=known,
        note_id=note_id,
        explained_by=step.user,
        explained_at=bulk.now(),
        figures=step.case.figures,
    )
    return step.finish(record, "explain", note, note=note_id)


def approve(
    connection: Connection,
    series: str,
    date: dt.date,
    reason: str | None = None,
    user: str | None = None,
    revision: int | None = None,
) -> Case:
    """Accept another person's explanation. The exception still counts."""
    step = _Step.begin(connection, series, date, user, revision)
    return step.finish(step.decided("approved", "explained"), "approve", reason)


def disregard(
    connection: Connection,
    series: str,
    date: dt.date,
    reason: str | None = None,
    user: str | None = None,
    revision: int | None = None,
) -> Case:
    """Accept another person's explanation, and leave the day out of the count."""
    step = _Step.begin(connection, series, date, user, revision)
    return step.finish(step.decided("disregarded", "explained", "approved"), "disregard", reason)


def reopen(
    connection: Connection,
    series: str,
    date: dt.date,
    reason: str | None = None,
    user: str | None = None,
    revision: int | None = None,
) -> Case:
    """Ask for a new explanation, or open a case for a historical exception. The day counts again."""
    step = _Step.begin(connection, series, date, user, revision)
    step.require("reopened", "explained", "approved", "disregarded", "historical")
    return step.finish(step.afresh(), "reopen", reason)


@dataclass(frozen=True, slots=True)
class _Step:
    connection: Connection
    series: StoredSeries
    plan: Plan
    case: Case
    record: CaseRecord | None
    user: str

    @classmethod
    def begin(
        cls, connection: Connection, name: str, date: dt.date, user: str | None, revision: int | None
    ) -> "_Step":
        user = current_user(user)
        lock(connection, SETTINGS_LOCK, shared=True)
        locked = lock_stored(connection, [name])
        case, series = cases.case_named(connection, name, date), locked[name]
        if revision not in (None, case.revision):
            raise InputError(f"The case of {name} on {date} has changed since it was shown; read it again.")
        record = next((each for each in cases.load_records(connection, series.id) if each.date == date), None)
        return cls(
            connection, series, Plans(load_settings(connection) or Settings())[name], case, record, user
        )

    def require(self, done: str, *states: State) -> None:
        case = self.case
        if case.state in states:
            return
        if case.state == "withdrawn":
            problem = "was withdrawn by a correction, so its case is closed"
        elif case.state in ("open", "historical") and done != "reopened":
            problem = f"must be explained before it is {done}"
        elif done in (case.state, "reopened"):
            problem = f"is {case.state} already"
        else:
            problem = f"was {case.state} by {case.approved_by}; reopen it first"
        raise InputError(f"The exception of {case.series} on {case.date} {problem}.")

    def afresh(self) -> CaseRecord:
        return opened(self.series.id, self.case, self.record.revision if self.record else 0, self.plan)

    def decided(self, state: State, *after: State) -> CaseRecord:
        self.require(state, *after)
        record = self.record
        assert record
        if _person(self.user) == _person(record.explained_by or ""):
            raise InputError(
                f"{record.explained_by} explained the exception of {self.series.name} on {record.date}, "
                f"so it must be {state} by another user."
            )
        revision = record.revision + 1
        return replace(record, state=state, revision=revision, approved_by=self.user, approved_at=bulk.now())

    def finish(self, record: CaseRecord, step: str, reason: str | None, **detail: object) -> Case:
        connection, name = self.connection, self.series.name
        reason = None if reason is None else checked_text(reason, "reason")
        action = Action(self.user, step, name, record.date, None, reason, detail)
        actions = cases.save_steps(connection, [cases.Step(record, action)])
        alerts = []
        if "disregarded" in (record.state, self.case.state):
            last_day = to_day(record.date) if self.series.last_day is None else self.series.last_day
            alerts = recount(connection, self.series, self.plan, last_day) + report_alerts(connection, [name])
        lock(connection, ALERT_LOCK)
        alerts += overdue_alerts(connection, bulk.now().date(), [name], may_fire=False)
        record_actions(connection, actions)
        insert_alerts(connection, alerts)
        return cases.case_named(connection, name, record.date)


def _person(name: str) -> str:
    """Another letter case or width makes no second person."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
