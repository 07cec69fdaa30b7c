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
