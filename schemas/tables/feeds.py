"""The days of a feed of ticks that wait for their close."""

import sqlalchemy as sa

from schemas.tables.base import metadata

# `state` is a `schemas.ticks.OpenDay`. From `attend_at`, in Unix seconds, the clock may have work to do.
open_days = sa.Table(
    "open_day_rows",
    metadata,
    sa.Column("series", sa.Text, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("value", sa.Double),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("attend_at", sa.Double, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
)
