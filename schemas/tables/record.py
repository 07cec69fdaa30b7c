"""Who stored what, what was taken back, and the log that proves it."""

import sqlalchemy as sa

from schemas.tables.audit import superseded_inputs
from schemas.tables.base import Serial, Timestamp, metadata

loads = sa.Table(
    "load_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("user_name", sa.Text, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("accepted", "corrected", "rejected")),
    sa.Column("undone_at", Timestamp),
)

# What a load sent that the versions under its own id do not show; see `monitor.intake.versions.Mention`.
mentions = sa.Table(
    "mention_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("load_id", sa.BigInteger, nullable=False),
    sa.Column("figures", sa.Text, nullable=False),
    sa.Column("versions", sa.LargeBinary, nullable=False),
    sa.Index("mention_rows_by_series", "series_id"),
)

# The days that stand withdrawn. A day is here or in `input_rows`, never in both.
voids = sa.Table(
    "void_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("load_id", sa.BigInteger, nullable=False),
    sa.Column("revision", sa.BigInteger),
    *(sa.Column(name, sa.Double) for name in ("link", "split", "event_time", "record_time")),
)

# The versions that an undo took away. Each transaction asks for them.
_UNDONE = sa.text("superseded_by = load_id")
sa.Index(
    "undone_input_rows",
    superseded_inputs.c.series_id,
    superseded_inputs.c.date,
    sqlite_where=_UNDONE,
    postgresql_where=_UNDONE,
)

retired = sa.Table(
    "retired_series",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("last_date", sa.Date),
    sa.Column("retired_at", Timestamp, nullable=False),
)

# A dropped series' history stays under its id, which no new series is given.
dropped = sa.Table(
    "dropped_series",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("unit", sa.Text),
    sa.Column("version", sa.BigInteger, nullable=False),
    sa.Column("load_id", sa.BigInteger, nullable=False),
)

audit_log = sa.Table(
    "audit_rows",
    metadata,
    sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("user_name", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("series", sa.Text),
    sa.Column("date", sa.Date),
    sa.Column("load_id", sa.BigInteger),
    sa.Column("reason", sa.Text),
    sa.Column("detail", sa.Text, nullable=False),
    sa.Column("hash", sa.Text, nullable=False),
)

# A checksum of each result that the first release computed, taken at the upgrade.
seals = sa.Table(
    "sealed_results",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("checksums", sa.LargeBinary, nullable=False),
)
