"""The alert log in the order it was written, for readers that wait for more."""

import sqlalchemy as sa

from monitor.store.database import Connection
from monitor.store.queries import Rows, select

_AFTER = sa.text("""
    SELECT CASE WHEN action = 'withdrawn' THEN id ELSE COALESCE(alert_id, id) END AS id,
           series, date, kind, severity, model, level, message, payload, seq, recorded_at,
           CASE WHEN action IN ('raised', 'returned') THEN withdrawn_at END AS withdrawn_at
    FROM alert_rows WHERE seq > :seq AND (alert_id IS NULL OR seq > :start) ORDER BY seq LIMIT 2000""")


def alert_rows_after(connection: Connection, seq: int, start: int) -> Rows:
    """The next rows of the `alerts` view and, past `start`, the notices about them in the same columns.

    None can appear below them later: `seq` rises in commit order.
    """
    return select(connection, _AFTER, {"seq": seq, "start": start})
