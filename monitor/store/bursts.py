"""When each stream last lost or refused input, so that its readers raise one alert for a burst."""

import datetime as dt

import sqlalchemy as sa

from monitor.store import bulk
from monitor.store.database import Connection
from schemas.tables.streams import bursts

_QUIET = dt.timedelta(minutes=5)
"""A pause of this length ends a burst."""
_LONGEST = dt.timedelta(days=1)
"""A burst that never pauses is told of again."""
_NEVER = "1970-01-01 00:00:00.000000"


def begins_burst(connection: Connection, stream: str, cause: str, now: dt.datetime) -> bool:
    """Note an occurrence, and say whether it is the first of a burst. Other writers wait for the commit."""
    bulk.insert_rows(connection, bursts, tuple(bursts.c.keys()), [(stream, cause, _NEVER, _NEVER)], "skip")
    this = sa.and_(bursts.c.stream == stream, bursts.c.cause == cause)
    row = connection.execute(bursts.select().where(this).with_for_update()).one()
    begins: bool = now - row.last_at >= _QUIET or now - row.began_at >= _LONGEST
    connection.execute(
        bursts.update().where(this).values(began_at=now if begins else row.began_at, last_at=now)
    )
    return begins
