"""The unit that each file's header gave a series' P&L."""

import sqlalchemy as sa
from alembic import op

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    op.create_table(
        "money_unit_rows",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("load_id", sa.BigInteger, primary_key=True),
        sa.Column("scale", sa.Double, nullable=False),
        sa.Column("currency", sa.Text),
    )
