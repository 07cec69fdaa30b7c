"""Saved states and packed inputs, from which a series carries on quickly."""

import sqlalchemy as sa
from alembic import op

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    op.create_table(
        "saved_states",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("slot", sa.Integer, primary_key=True),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("observations", sa.Integer, nullable=False),
        sa.Column("window_start", sa.Date, nullable=False),
        sa.Column("plan", sa.Text, nullable=False),
        sa.Column("state", sa.LargeBinary, nullable=False),
        sa.Column("exceptions", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "input_blocks",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("last_date", sa.Date, primary_key=True),
        sa.Column("extra_columns", sa.Text, nullable=False),
        sa.Column("figures", sa.LargeBinary, nullable=False),
    )
