"""Hypothetical P&L's backtest, and the days that are missing. The logs' rows are superseded, never erased."""

import sqlalchemy as sa

from schemas.tables.base import Serial, Timestamp, metadata
from schemas.tables.engine import statuses

hypothetical_statuses = sa.Table(
    "hypothetical_status_rows",
    metadata,
    *(sa.Column(c.name, c.type, primary_key=c.primary_key, nullable=c.nullable) for c in statuses.columns),
    sqlite_with_rowid=False,
)

hypothetical_breaches = sa.Table(
    "hypothetical_breach_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("level", sa.Double, nullable=False),
    sa.Column("loss", sa.Double, nullable=False),
    sa.Column("var", sa.Double, nullable=False),
    sa.Column("es", sa.Double),
    sa.Column("period", sa.Integer, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("superseded_at", Timestamp),
    sa.Index("hypothetical_breach_rows_by_series", "series_id", "date"),
)

missing_days = sa.Table(
    "missing_day_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("absent", sa.Integer, nullable=False),
    sa.Column("lacks", sa.Text, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("superseded_at", Timestamp),
    sa.Index("missing_day_rows_by_series", "series_id", "date"),
)
