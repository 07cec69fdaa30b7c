"""The workers' sessions in PostgreSQL, by which one worker sees that another has frozen.

A timeout on idle transactions cannot tell a frozen worker from a slow refit. But a live worker runs a
query every second on another connection, so all of a worker's sessions are silent only if it is frozen.
"""

import uuid

import sqlalchemy as sa

from monitor.store.database import Connection, is_sqlite
from monitor.store.engines import parse_location

_PREFIX = "tailwatch-worker-"

_END_FROZEN = sa.text("""
    WITH sessions AS MATERIALIZED (
        SELECT pid, application_name, max(state_change) OVER (PARTITION BY application_name) AS last_heard
        FROM pg_stat_activity
        WHERE datname = current_database() AND usename = session_user
            AND starts_with(application_name, :prefix)
    )
    SELECT application_name, pg_terminate_backend(pid) FROM sessions
    WHERE last_heard < now() - make_interval(secs => :seconds)
""")


def worker_location(location: str) -> str:
    """The location with a name for this worker's sessions. It may hold a password."""
    url = parse_location(location)
    if url.drivername == "sqlite":
        return location
    named = url.update_query_dict({"application_name": f"{_PREFIX}{uuid.uuid4().hex[:12]}"})
    return named.render_as_string(hide_password=False)


def release_frozen(connection: Connection, silent_seconds: float) -> set[str]:
    """End the sessions of silent workers, which rolls back their transactions. Gives the workers' names."""
    if is_sqlite(connection):
        return set()
    return set(connection.scalars(_END_FROZEN, {"prefix": _PREFIX, "seconds": silent_seconds}))
