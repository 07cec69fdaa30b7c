"""Why a case was reopened, which only the audit log keeps."""

import datetime as dt
from dataclasses import dataclass

import msgspec
import sqlalchemy as sa

from monitor.store.cases import AUDITED
from monitor.store.database import Connection
from monitor.store.series import find_series
from schemas.cases import Case
from schemas.tables.record import audit_log


@dataclass(frozen=True, slots=True)
class Reopening:
    date: dt.date
    user: str
    reason: str | None


def last_reopening(connection: Connection, case: Case) -> Reopening | None:
    """Entries are matched by the series' id, since it may have been renamed since."""
    row, series = audit_log.c, find_series(connection, [case.series])[case.series]
    query = sa.select(audit_log).where(row.action == "reopen", row.date == case.date).order_by(row.seq.desc())
    for entry in connection.execute(query).all():
        if msgspec.json.decode(entry.detail)[AUDITED]["series_id"] == series.id:
            return Reopening(entry.recorded_at.date(), entry.user_name, entry.reason)
    return None
