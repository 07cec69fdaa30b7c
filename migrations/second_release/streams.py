"""What shows that a stream has lost or refused input, and that a database was restored."""

import sqlalchemy as sa
from alembic import op

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    op.add_column("source_cursors", sa.Column("digest", sa.Text))
    op.create_table(
        "input_bursts",
        sa.Column("stream", sa.Text, primary_key=True),
        sa.Column("cause", sa.Text, primary_key=True),
        sa.Column("began_at", sa.DateTime, nullable=False),
        sa.Column("last_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "known_tables",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("identity", sa.Text, nullable=False),
    )
