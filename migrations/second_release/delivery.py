"""Withdrawals of alerts, and the installation that they come from."""

import uuid

import sqlalchemy as sa
from alembic import op

_ALERT_ID = "COALESCE(a.alert_id, a.id)"
_EVENT_ID = "COALESCE(a.event_id, a.alert_id, a.id)"
_ABOUT = "a.series, a.date, a.kind, a.severity, a.model, a.level"

VIEWS = {
    "alerts": """
        SELECT id, series, date, kind, severity, model, level, message, payload, seq,
               recorded_at, withdrawn_at
        FROM alert_rows WHERE alert_id IS NULL""",
    "alert_log": f"""
        SELECT a.seq, {_EVENT_ID} AS event_id, a.action, {_ALERT_ID} AS alert_id, {_ABOUT},
               COALESCE(a.raised_message, a.message) AS message,
               COALESCE(a.raised_payload, a.payload) AS payload, a.recorded_at
        FROM alert_rows a""",
    "deliveries": f"""
        SELECT d.sink, {_ALERT_ID} AS alert_id, {_ABOUT}, a.seq,
               d.state, d.attempts, d.queued_at, d.delivered_at,
               CASE WHEN d.state <> 'pending' OR s.disabled = 1 THEN NULL
                    WHEN d.retry_at IS NULL OR s.retry_at > d.retry_at THEN s.retry_at
                    ELSE d.retry_at END AS retry_at,
               CASE WHEN d.state = 'pending' THEN COALESCE(s.error, d.error) ELSE d.error END AS error,
               {_EVENT_ID} AS event_id, a.action
        FROM delivery_rows d JOIN alert_rows a ON a.seq = d.seq JOIN sink_states s ON s.sink = d.sink
        WHERE s.takes_all = 0
        UNION ALL
        SELECT s.sink, {_ALERT_ID}, {_ABOUT}, a.seq,
               CASE WHEN a.seq > s.position THEN 'pending' ELSE 'delivered' END,
               CASE WHEN a.seq > s.position THEN s.failures END, a.recorded_at, NULL,
               CASE WHEN a.seq > s.position THEN s.retry_at END,
               CASE WHEN a.seq > s.position THEN s.error END, {_EVENT_ID}, a.action
        FROM sink_states s CROSS JOIN alert_rows a
        WHERE s.takes_all = 1""",
}


def upgrade() -> None:
    _name_installation()
    _extend_alert_log()
    _extend_deliveries()


def _extend_alert_log() -> None:
    op.add_column("alert_rows", sa.Column("action", sa.Text, nullable=False, server_default="raised"))
    for name in ("alert_id", "event_id", "lane"):
        op.add_column("alert_rows", sa.Column(name, sa.Text))
    op.add_column("alert_rows", _flag("withdrawal_logged"))
    for name in ("raised_message", "raised_payload"):
        op.add_column("alert_rows", sa.Column(name, sa.Text))
    if op.get_context().dialect.name == "postgresql":
        condition = "chr(10) || (CAST(payload AS json) ->> 'condition')"
    else:
        condition = "char(10) || json_extract(payload, '$.condition')"
    # An upgrade sends nothing: `sinks reconcile` tells of the withdrawals so far.
    op.execute(f"""
        UPDATE alert_rows SET lane = COALESCE(series || {condition}, id),
            withdrawal_logged = CASE WHEN withdrawn_at IS NULL THEN 0 ELSE 1 END""")
    unlogged = sa.text("withdrawn_at IS NOT NULL AND withdrawal_logged = 0")
    op.create_index(
        "alert_rows_to_log", "alert_rows", ["seq"], sqlite_where=unlogged, postgresql_where=unlogged
    )


def _extend_deliveries() -> None:
    for name in ("follow_up", "in_flight"):
        op.add_column("delivery_rows", _flag(name))
    op.execute("""
        UPDATE delivery_rows SET lane = (SELECT a.lane FROM alert_rows a WHERE a.seq = delivery_rows.seq)
        WHERE lane IS NULL""")
    # The first release would have queued these again at its next look.
    op.execute("""
        UPDATE delivery_rows SET state = 'pending' WHERE state = 'withdrawn'
        AND EXISTS (SELECT 1 FROM alert_rows a WHERE a.seq = delivery_rows.seq AND a.withdrawn_at IS NULL)""")
    op.create_index("delivery_rows_by_lane", "delivery_rows", ["sink", "lane"])
    op.create_index("delivery_rows_by_time", "delivery_rows", ["sink", "delivered_at"])


def _flag(name: str) -> sa.Column[int]:
    return sa.Column(name, sa.Integer, nullable=False, server_default="0")


def _name_installation() -> None:
    """Receivers know the first release's alerts by the source that all its installations shared."""
    table = op.create_table(
        "installation",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, nullable=False),
    )
    key = uuid.uuid4().hex
    source = f"/tailwatch/{key}" if op.get_context().opts["is_new"] else "/tailwatch"
    op.execute(table.insert().values(id=key, source=source))
