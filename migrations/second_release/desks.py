"""Where each series and desk stands."""

VIEWS = {
    "last_status": """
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
               s.unit, r.next_var * s.value AS next_var_money, r.next_es * s.value AS next_es_money,
               s.waiting_for, e.retired_at
        FROM series_states s
        JOIN series e ON e.series = s.name
        JOIN tracks t ON t.series_id = s.id
        JOIN status_rows r ON r.series_id = t.series_id AND r.slot = t.slot""",
    "status": "SELECT * FROM last_status WHERE retired_at IS NULL",
}


def upgrade() -> None:
    """Only views change."""
