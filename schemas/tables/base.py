"""What all tables share."""

import sqlalchemy as sa

metadata = sa.MetaData()

Serial = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
"""SQLite numbers rows by itself only in a column of type INTEGER."""

Timestamp = sa.DateTime()
"""UTC, without an offset."""
