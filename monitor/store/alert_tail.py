"""The alert log in the order it was written, for readers that wait for more."""

import sqlalchemy as sa

from monitor.store.database import Connection
from monitor.store.queries import Rows, select

_AFTER = sa.text("SELECT * FROM alerts WHERE seq > :seq ORDER BY seq LIMIT 2000")


def alert_rows_after(connection: Connection, seq: int) -> Rows:
    """The next rows of the `alerts` view. None can appear below them later: `seq` rises in commit order."""
    return select(connection, _AFTER, {"seq": seq})
