"""The unit that each file's header gave a series' P&L."""

import sqlalchemy as sa

from schemas.tables.base import metadata

money_units = sa.Table(
    "money_unit_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("load_id", sa.BigInteger, primary_key=True),
    sa.Column("scale", sa.Double, nullable=False),
    sa.Column("currency", sa.Text),
)
