"""What a feed of ticks has sent for a day that is still open."""

import sqlalchemy as sa
from alembic import op

VIEWS = {"open_days": "SELECT series, date, value, source FROM open_day_rows"}


def upgrade() -> None:
    op.create_table(
        "open_day_rows",
        sa.Column("series", sa.Text, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("value", sa.Double),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("attend_at", sa.Double, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
    )
