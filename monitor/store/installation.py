"""What tells this database from every other. A backup or a copy carries it along."""

import sqlalchemy as sa

from monitor.store.database import Connection
from schemas.tables.delivery import installation


def installation_id(connection: Connection) -> str:
    """32 hexadecimal digits, drawn when the database was made or upgraded."""
    return str(connection.execute(sa.select(installation.c.id)).scalar_one())


def event_source(connection: Connection) -> str:
    """The `source` of its CloudEvents."""
    return str(connection.execute(sa.select(installation.c.source)).scalar_one())
