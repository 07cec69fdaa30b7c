"""Tables about the streams that `worker` and `watch` read."""

import sqlalchemy as sa

from schemas.tables.base import Timestamp, metadata

# Each stream's latest stretch of lost or of rejected input.
bursts = sa.Table(
    "input_bursts",
    metadata,
    sa.Column("stream", sa.Text, primary_key=True),
    sa.Column("cause", sa.Text, primary_key=True),
    sa.Column("began_at", Timestamp, nullable=False),
    sa.Column("last_at", Timestamp, nullable=False),
)

# One row, once a worker has run on PostgreSQL. A restore brings the row back, in tables of another identity.
known_tables = sa.Table(
    "known_tables",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("identity", sa.Text, nullable=False),
)
