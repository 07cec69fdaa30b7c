"""Forgets how far a topic was read, so that workers take it from its start."""

import sqlalchemy as sa

from monitor.store.audit_log import Action, record_actions
from monitor.store.database import Connection
from schemas.tables.engine import cursors


def rewind_topic(connection: Connection, topic: str, user: str) -> int:
    """Gives how many of its partitions had been read."""
    prefix = f"kafka:{topic}/"
    own = sa.func.substr(cursors.c.source, 1, len(prefix)) == prefix
    count = connection.execute(cursors.delete().where(own)).rowcount
    if count:
        record_actions(connection, [Action(user, "rewind", detail={"topic": topic})])
    return count
