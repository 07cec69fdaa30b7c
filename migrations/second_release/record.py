"""Loads, what was withdrawn, and the audit log."""

import datetime as dt

import sqlalchemy as sa
from alembic import op

_SERIAL = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
_FIRST_LOAD = "1"
"""The load that stands for all that the first release stored."""

ANY_SERIES = "(SELECT id, name FROM series_states UNION ALL SELECT id, name FROM dropped_series)"
_INPUT_COLUMNS = "i.value, i.price, i.reported, i.hypothetical_pnl, i.risk_theoretical_pnl, i.revision"
_LATEST_NOTE = """(
    SELECT n.note FROM note_rows n WHERE n.series_id = b.series_id AND n.date = b.date
    ORDER BY n.id DESC LIMIT 1
)"""
_BREACH_COLUMNS = f"""
    s.name AS series, b.date, b.model, b.level, b.horizon, b.loss, b.var, b.es, b.loss - b.var AS excess,
    {_LATEST_NOTE} AS note, CASE WHEN b.period IS NULL THEN 0 ELSE 1 END AS tested"""

VIEWS = {
    # A retired series that reports a later day is current again.
    "series": """
        SELECT s.name AS series, s.unit, s.observations, s.last_date, s.primary_model, s.acting_model,
               s.model_failure, s.value, s.waiting_for, s.updated_at,
               (SELECT r.retired_at FROM retired_series r
                WHERE r.series_id = s.id AND NOT COALESCE(s.last_date > r.last_date, FALSE)) AS retired_at
        FROM series_states s""",
    # No load sends a portfolio's values, which have the load 0.
    "observation_history": f"""
        SELECT s.name AS series, i.date, {_INPUT_COLUMNS}, i.superseded_at,
               NULLIF(i.load_id, 0) AS load_id, i.superseded_by, i.split
        FROM {ANY_SERIES} s JOIN superseded_input_rows i ON i.series_id = s.id
        WHERE i.void IS NULL
        UNION ALL
        SELECT s.name, i.date, {_INPUT_COLUMNS}, NULL, NULLIF(i.load_id, 0), NULL, i.split
        FROM series_states s JOIN input_rows i ON i.series_id = s.id""",
    "voids": """
        SELECT s.name AS series, v.date, v.load_id
        FROM series_states s JOIN void_rows v ON v.series_id = s.id""",
    "breach_history": f"""
        SELECT {_BREACH_COLUMNS}, b.recorded_at, b.superseded_at
        FROM {ANY_SERIES} s JOIN breach_rows b ON b.series_id = s.id""",
    "breaches": f"""
        SELECT {_BREACH_COLUMNS}
        FROM series_states s JOIN breach_rows b ON b.series_id = s.id WHERE b.superseded_at IS NULL""",
    "notes": f"""
        SELECT s.name AS series, n.date, n.note, n.recorded_at, n.user_name AS "user"
        FROM {ANY_SERIES} s JOIN note_rows n ON n.series_id = s.id""",
    "loads": """
        SELECT id, recorded_at, user_name AS "user", source, accepted, corrected, rejected, undone_at, action
        FROM load_rows""",
    "audit_log": """
        SELECT seq, recorded_at, user_name AS "user", action, series, date, load_id, reason, detail, hash
        FROM audit_rows""",
}


def upgrade() -> None:
    _create_tables()
    for table in ("input_rows", "superseded_input_rows"):
        op.add_column(table, sa.Column("load_id", sa.BigInteger, nullable=False, server_default=_FIRST_LOAD))
        for name in ("link", "split", "event_time", "record_time"):
            op.add_column(table, sa.Column(name, sa.Double))
    op.add_column("superseded_input_rows", sa.Column("void", sa.Integer))
    op.add_column("superseded_input_rows", sa.Column("superseded_by", sa.BigInteger))
    undone = sa.text("superseded_by = load_id")
    op.create_index(
        "undone_input_rows",
        "superseded_input_rows",
        ["series_id", "date"],
        sqlite_where=undone,
        postgresql_where=undone,
    )
    op.add_column("note_rows", sa.Column("user_name", sa.Text))
    _adopt_first_release(op.get_bind())


def _adopt_first_release(connection: sa.Connection) -> None:
    if not connection.scalar(sa.text("SELECT COUNT(*) FROM series_states")):
        return
    load = sa.text("""
        INSERT INTO load_rows (recorded_at, user_name, source, action, accepted, corrected, rejected)
        VALUES (:now, 'unknown', 'release 0.1.0', 'upgrade', (SELECT COUNT(*) FROM input_rows), 0, 0)""")
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    connection.execute(load.bindparams(sa.bindparam("now", now, sa.DateTime)))


def _create_tables() -> None:
    op.create_table(
        "load_rows",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("recorded_at", sa.DateTime, nullable=False),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        *(sa.Column(name, sa.BigInteger, nullable=False) for name in ("accepted", "corrected", "rejected")),
        sa.Column("undone_at", sa.DateTime),
    )
    op.create_table(
        "mention_rows",
        sa.Column("id", _SERIAL, primary_key=True),
        sa.Column("series_id", sa.Integer, nullable=False),
        sa.Column("load_id", sa.BigInteger, nullable=False),
        sa.Column("figures", sa.Text, nullable=False),
        sa.Column("versions", sa.LargeBinary, nullable=False),
    )
    op.create_index("mention_rows_by_series", "mention_rows", ["series_id"])
    op.create_table(
        "void_rows",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("load_id", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.BigInteger),
        *(sa.Column(name, sa.Double) for name in ("link", "split", "event_time", "record_time")),
    )
    op.create_table(
        "retired_series",
        sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("last_date", sa.Date),
        sa.Column("retired_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "dropped_series",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("unit", sa.Text),
        sa.Column("version", sa.BigInteger, nullable=False),
        sa.Column("load_id", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "audit_rows",
        sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("recorded_at", sa.DateTime, nullable=False),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("series", sa.Text),
        sa.Column("date", sa.Date),
        sa.Column("load_id", sa.BigInteger),
        sa.Column("reason", sa.Text),
        sa.Column("detail", sa.Text, nullable=False),
        sa.Column("hash", sa.Text, nullable=False),
    )
    op.create_table(
        "sealed_results",
        sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("checksums", sa.LargeBinary, nullable=False),
    )
