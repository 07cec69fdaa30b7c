"""Tables that only save time. All in them follows from the others, and `rebuild` writes them anew."""

import sqlalchemy as sa

from schemas.tables.base import metadata

saved_states = sa.Table(
    "saved_states",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("slot", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("observations", sa.Integer, nullable=False),
    sa.Column("window_start", sa.Date, nullable=False),
    sa.Column("plan", sa.Text, nullable=False),
    sa.Column("state", sa.LargeBinary, nullable=False),
    sa.Column("exceptions", sa.LargeBinary, nullable=False),
)

input_blocks = sa.Table(
    "input_blocks",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("last_date", sa.Date, primary_key=True),
    sa.Column("extra_columns", sa.Text, nullable=False),
    sa.Column("figures", sa.LargeBinary, nullable=False),
)
