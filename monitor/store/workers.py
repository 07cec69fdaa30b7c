"""The writers' sessions in PostgreSQL, by which a worker sees who has frozen and who holds it up.

A timeout on idle transactions cannot tell a frozen writer from a slow refit. But a live writer runs a
query every second on another connection, so all of its sessions are silent only if it is frozen.
"""

import uuid

import sqlalchemy as sa

from monitor.store.database import Connection, is_sqlite
from monitor.store.engines import parse_location
from monitor.store.heartbeat import WRITER_PREFIX

_PREFIX = "tailwatch-worker-"

# A suspended command may be resumed, so it is left alone while it is in nobody's way.
_END_FROZEN = sa.text("""
    WITH sessions AS MATERIALIZED (
        SELECT pid, application_name, max(state_change) OVER (PARTITION BY application_name) AS last_heard
        FROM pg_stat_activity
        WHERE datname = current_database() AND usename = session_user
            AND (starts_with(application_name, :worker) OR starts_with(application_name, :writer))
    )
    SELECT application_name, pg_terminate_backend(pid) FROM sessions
    WHERE last_heard < now() - make_interval(secs => :seconds) AND (
        starts_with(application_name, :worker) OR pid IN (
            SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity WHERE wait_event_type = 'Lock'
        )
    )
""")
_FOREIGN_BLOCKERS = sa.text("""
    WITH RECURSIVE blockers (pid) AS (
        SELECT unnest(pg_blocking_pids(pid)) FROM pg_stat_activity
        WHERE application_name = current_setting('application_name') AND wait_event_type = 'Lock'
        UNION
        SELECT unnest(pg_blocking_pids(pid)) FROM blockers
    )
    SELECT pid, application_name FROM blockers LEFT JOIN pg_stat_activity USING (pid)
    WHERE NOT starts_with(COALESCE(application_name, ''), :worker) ORDER BY pid
""")


def worker_location(location: str) -> str:
    """The location with a name for this worker's sessions. It may hold a password."""
    url = parse_location(location)
    if url.drivername == "sqlite":
        return location
    named = url.update_query_dict({"application_name": f"{_PREFIX}{uuid.uuid4().hex[:12]}"})
    return named.render_as_string(hide_password=False)


def release_frozen(connection: Connection, silent_seconds: float) -> set[str]:
    """End the sessions of silent writers, which rolls back their transactions. Gives the writers' names."""
    if is_sqlite(connection):
        return set()
    names = {"worker": _PREFIX, "writer": WRITER_PREFIX}
    return set(connection.scalars(_END_FROZEN, {**names, "seconds": silent_seconds}))


def foreign_blockers(connection: Connection) -> list[str]:
    """The sessions, other than workers', whose locks this worker waits for, also through a queue."""
    if is_sqlite(connection):
        return []
    rows = connection.execute(_FOREIGN_BLOCKERS, {"worker": _PREFIX})
    return [f"{pid} ({name})" if name else str(pid) for pid, name in rows]
