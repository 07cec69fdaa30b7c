"""The tables and views of the first release."""

from alembic import op

from schemas.tables import metadata

revision = "0001"
down_revision = None

_LATEST_NOTE = """(
    SELECT n.note FROM note_rows n WHERE n.series_id = b.series_id AND n.date = b.date ORDER BY n.id DESC LIMIT 1
)"""
_INPUT_COLUMNS = "i.value, i.price, i.reported, i.hypothetical_pnl, i.risk_theoretical_pnl, i.revision"

_VIEWS = {
    "series": """
        SELECT name AS series, unit, observations, last_date, primary_model, acting_model, model_failure,
               value, waiting_for, updated_at
        FROM series_states""",
    "observations": """
        SELECT s.name AS series, i.date, i.value, i.price, i.hypothetical_pnl, i.risk_theoretical_pnl
        FROM series_states s JOIN input_rows i ON i.series_id = s.id
        WHERE i.value IS NOT NULL""",
    "observation_history": f"""
        SELECT s.name AS series, i.date, {_INPUT_COLUMNS}, i.superseded_at
        FROM series_states s JOIN superseded_input_rows i ON i.series_id = s.id
        UNION ALL
        SELECT s.name, i.date, {_INPUT_COLUMNS}, NULL
        FROM series_states s JOIN input_rows i ON i.series_id = s.id""",
    "forecasts": """
        SELECT s.name AS series, f.date, t.model, t.level, t.horizon, f.var, f.es, f.realized,
               CASE WHEN f.realized < -f.var THEN 1 ELSE 0 END AS breach, f.tested, f.volatility, f.pit,
               f.var * s.value AS var_money, f.es * s.value AS es_money
        FROM series_states s
        JOIN tracks t ON t.series_id = s.id
        JOIN forecast_rows f ON f.series_id = t.series_id AND f.slot = t.slot""",
    "breach_history": f"""
        SELECT s.name AS series, b.date, b.model, b.level, b.horizon, b.loss, b.var, b.es,
               b.loss - b.var AS excess, {_LATEST_NOTE} AS note,
               CASE WHEN b.period IS NULL THEN 0 ELSE 1 END AS tested, b.recorded_at, b.superseded_at
        FROM series_states s JOIN breach_rows b ON b.series_id = s.id""",
    "breaches": """
        SELECT series, date, model, level, horizon, loss, var, es, excess, note, tested
        FROM breach_history WHERE superseded_at IS NULL""",
    "notes": """
        SELECT s.name AS series, n.date, n.note, n.recorded_at
        FROM series_states s JOIN note_rows n ON n.series_id = s.id""",
    "status": """
        SELECT s.name AS series, t.model, t.level, t.horizon, s.last_date AS date, r.next_var, r.next_es,
               r.n, r.exceptions, r.kupiec_lr, r.kupiec_p, r.ind_lr, r.ind_p, r.cc_lr, r.cc_p,
               CASE r.zone WHEN 0 THEN 'green' WHEN 1 THEN 'yellow' WHEN 2 THEN 'red' END AS zone,
               r.multiplier,
               CASE WHEN t.model = 'reported' AND t.level = 0.99
                    THEN (SELECT d.multiplier FROM desk_rows d WHERE d.series_id = s.id)
                    ELSE r.frtb_multiplier END AS frtb_multiplier,
               r.to_next_zone, r.oldest_exception, r.oldest_leaves_in,
               CASE WHEN t.model = s.acting_model THEN 1 ELSE 0 END AS is_primary,
               CASE WHEN t.model = s.acting_model AND t.level = s.acting_level AND t.horizon = 1
                    THEN 1 ELSE 0 END AS is_headline,
               CASE WHEN t.model = s.acting_model AND t.model <> s.primary_model
                    THEN s.primary_model END AS standing_in_for,
               CASE WHEN t.model = s.acting_model THEN s.model_failure END AS model_failure,
               s.unit, r.next_var * s.value AS next_var_money, r.next_es * s.value AS next_es_money, s.waiting_for
        FROM series_states s
        JOIN tracks t ON t.series_id = s.id
        JOIN status_rows r ON r.series_id = t.series_id AND r.slot = t.slot""",
    "desks": """
        SELECT s.name AS series, s.last_date AS date, d.n, d.missing, d.actual_99, d.hypothetical_99,
               d.exceptions_99, d.actual_975, d.hypothetical_975, d.exceptions_975, d.passes, d.multiplier,
               d.spearman, d.ks, d.attribution_zone
        FROM series_states s JOIN desk_rows d ON d.series_id = s.id""",
    "alerts": """
        SELECT id, series, date, kind, severity, model, level, message, payload, seq, recorded_at, withdrawn_at
        FROM alert_rows""",
    "deliveries": """
        SELECT d.sink, a.id AS alert_id, a.series, a.date, a.kind, a.severity, a.model, a.level, a.seq,
               d.state, d.attempts, d.queued_at, d.delivered_at,
               CASE WHEN d.state <> 'pending' OR s.disabled = 1 THEN NULL
                    WHEN d.retry_at IS NULL OR s.retry_at > d.retry_at THEN s.retry_at
                    ELSE d.retry_at END AS retry_at,
               CASE WHEN d.state = 'pending' THEN COALESCE(s.error, d.error) ELSE d.error END AS error
        FROM delivery_rows d JOIN alert_rows a ON a.seq = d.seq JOIN sink_states s ON s.sink = d.sink
        WHERE s.takes_all = 0
        UNION ALL
        SELECT s.sink, a.id, a.series, a.date, a.kind, a.severity, a.model, a.level, a.seq,
               CASE WHEN a.seq > s.position THEN 'pending' ELSE 'delivered' END,
               CASE WHEN a.seq > s.position THEN s.failures END, a.recorded_at, NULL,
               CASE WHEN a.seq > s.position THEN s.retry_at END,
               CASE WHEN a.seq > s.position THEN s.error END
        FROM sink_states s CROSS JOIN alert_rows a
        WHERE s.takes_all = 1""",
    "fits": """
        SELECT s.name AS series, f.model, f.date, f.parameters, f.loglik, f.accepted, f.reason, f.card
        FROM series_states s JOIN fit_rows f ON f.series_id = s.id""",
    "attributions": """
        SELECT s.name AS series, a.date, t.model, t.level, a.member, a.weight, a.component_es,
               a.component_es / NULLIF(f.es, 0) AS share, a.standard_error
        FROM series_states s
        JOIN attribution_rows a ON a.series_id = s.id
        JOIN tracks t ON t.series_id = a.series_id AND t.slot = a.slot
        JOIN forecast_rows f ON f.series_id = a.series_id AND f.date = a.date AND f.slot = a.slot""",
    "rejected_events": "SELECT source, position, raw, reason, recorded_at FROM rejected_rows",
}


def upgrade() -> None:
    metadata.create_all(op.get_bind())
    for name, query in _VIEWS.items():
        op.execute(f"CREATE VIEW {name} AS {query}")
