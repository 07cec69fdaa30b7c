"""Tables that an auditor may ask for. Their rows are superseded, never erased."""

import sqlalchemy as sa

from schemas.tables.base import Serial, Timestamp, metadata

breaches = sa.Table(
    "breach_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("level", sa.Double, nullable=False),
    sa.Column("horizon", sa.Integer, nullable=False),
    sa.Column("period", sa.Integer),
    sa.Column("loss", sa.Double, nullable=False),
    sa.Column("var", sa.Double, nullable=False),
    sa.Column("es", sa.Double),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("superseded_at", Timestamp),
    sa.Index("breach_rows_by_series", "series_id", "date"),
    sa.Index("breach_rows_by_date", "date"),
)

superseded_inputs = sa.Table(
    "superseded_input_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("value", sa.Double),
    sa.Column("price", sa.Double),
    sa.Column("adjustment", sa.Double),
    sa.Column("reported", sa.Text),
    sa.Column("hypothetical_pnl", sa.Double),
    sa.Column("risk_theoretical_pnl", sa.Double),
    sa.Column("revision", sa.BigInteger),
    sa.Column("superseded_at", Timestamp, nullable=False),
    sa.Column("load_id", sa.BigInteger, nullable=False, server_default="1"),
    *(sa.Column(name, sa.Double) for name in ("link", "split", "event_time", "record_time")),
    sa.Column("void", sa.Integer),
    sa.Column("superseded_by", sa.BigInteger),
    sa.Index("superseded_input_rows_by_series", "series_id", "date"),
)

notes = sa.Table(
    "note_rows",
    metadata,
    sa.Column("id", Serial, primary_key=True),
    sa.Column("series_id", sa.Integer, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("user_name", sa.Text),
    sa.Index("note_rows_by_series", "series_id", "date"),
)

UNLOGGED = sa.text("withdrawn_at IS NOT NULL AND withdrawal_logged = 0")
"""The withdrawn alerts of which the log has yet to tell."""

# Also the outbox: `seq` rises in commit order, so a relay needs only a cursor.
# An alert's present row has no `alert_id`. Its earlier rows and the notices about it name it there, have an
# `id` of their own, and count as withdrawn. `lane` is the series' condition, or else the alert.
alerts = sa.Table(
    "alert_rows",
    metadata,
    sa.Column("seq", Serial, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("series", sa.Text, nullable=False),
    sa.Column("date", sa.Date, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("severity", sa.Text, nullable=False),
    sa.Column("model", sa.Text),
    sa.Column("level", sa.Double),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("payload", sa.Text, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
    sa.Column("withdrawn_at", Timestamp),
    sa.Column("action", sa.Text, nullable=False, server_default="raised"),
    sa.Column("alert_id", sa.Text),
    sa.Column("event_id", sa.Text),
    sa.Column("lane", sa.Text),
    sa.Column("withdrawal_logged", sa.Integer, nullable=False, server_default="0"),
    sa.Column("raised_message", sa.Text),
    sa.Column("raised_payload", sa.Text),
    sa.Index("alert_rows_to_log", "seq", sqlite_where=UNLOGGED, postgresql_where=UNLOGGED),
    sa.Index("alert_rows_by_series", "series", "date"),
    sa.Index("alert_rows_by_date", "date"),
)

rejected = sa.Table(
    "rejected_rows",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("position", sa.BigInteger, nullable=False),
    sa.Column("raw", sa.Text, nullable=False),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("recorded_at", Timestamp, nullable=False),
)
