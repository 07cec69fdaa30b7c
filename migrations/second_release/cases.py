"""Exceptions, the cases that work them to a close, regimes, and acknowledged alerts."""

import sqlalchemy as sa
from alembic import op


def _exceeded(log: str, alias: str, series_id: str, model: str, level: str) -> str:
    daily = f"AND {alias}.horizon = 1" if log == "breach_rows" else ""
    return f"""{alias}.series_id = {series_id} AND {alias}.model = {model} AND {alias}.level = {level}
        AND {alias}.superseded_at IS NULL {daily}"""


def _of_primary(log: str, alias: str) -> str:
    return _exceeded(log, alias, "s.id", "s.acting_model", "s.acting_level")


def _unless(log: str) -> str:
    return f"AND NOT EXISTS (SELECT 1 FROM {log} o WHERE o.date = e.date AND {_of_primary(log, 'o')})"


_ACTUAL, _HYPOTHETICAL = "breach_rows", "hypothetical_breach_rows"
_WITHOUT_CASE = """
    SELECT s.id, s.name, s.unit, e.date, COALESCE(s.acting_model, s.primary_model), s.acting_level
    FROM series_states s JOIN {} e ON {}
    WHERE NOT EXISTS (
        SELECT 1 FROM case_rows c WHERE c.series_id = s.id AND c.date = e.date AND c.state <> 'withdrawn')"""

# A case keeps the model that it was opened for, so that a change of primary loses none.
_DAYS = f"""
    SELECT s.id, s.name, s.unit, c.date, c.model, c.level
    FROM series_states s JOIN case_rows c ON c.series_id = s.id WHERE c.state <> 'withdrawn'
    UNION ALL {_WITHOUT_CASE.format(_ACTUAL, _of_primary(_ACTUAL, "e"))}
    UNION ALL {_WITHOUT_CASE.format(_HYPOTHETICAL, _of_primary(_HYPOTHETICAL, "e"))} {_unless(_ACTUAL)}
    UNION ALL {_WITHOUT_CASE.format("missing_day_rows", "e.series_id = s.id AND e.superseded_at IS NULL")}
        {_unless(_ACTUAL)} {_unless(_HYPOTHETICAL)}"""

VIEWS = {
    "exceptions": f"""
        SELECT k.name AS series, k.date, k.model, k.level,
               CASE WHEN b.id IS NULL THEN 0 ELSE 1 END AS actual,
               CASE WHEN h.id IS NULL THEN 0 ELSE 1 END AS hypothetical,
               CASE WHEN m.id IS NULL THEN 0 ELSE 1 END AS missing,
               0 - i.value AS loss, 0 - i.hypothetical_pnl AS hypothetical_loss,
               COALESCE(b.var, h.var, (
                   SELECT f.var FROM forecasts f WHERE f.series = k.name AND f.date = k.date
                   AND f.model = k.model AND f.level = k.level AND f.horizon = 1)) AS var,
               COALESCE(c.state, 'historical') AS state, c.cause, c.due, c.explained_by, c.approved_by,
               (SELECT n.note FROM note_rows n
                WHERE n.series_id = k.id AND n.date = k.date AND n.id = COALESCE(c.note_id, n.id)
                ORDER BY n.id DESC LIMIT 1) AS note,
               c.explained_at, c.approved_at, m.lacks, k.unit, COALESCE(c.revision, 0) AS revision
        FROM ({_DAYS}) AS k
        LEFT JOIN case_rows c ON c.series_id = k.id AND c.date = k.date AND c.state <> 'withdrawn'
        LEFT JOIN {_ACTUAL} b ON b.date = k.date AND {_exceeded(_ACTUAL, "b", "k.id", "k.model", "k.level")}
        LEFT JOIN {_HYPOTHETICAL} h
            ON h.date = k.date AND {_exceeded(_HYPOTHETICAL, "h", "k.id", "k.model", "k.level")}
        LEFT JOIN missing_day_rows m ON m.series_id = k.id AND m.date = k.date AND m.superseded_at IS NULL
        LEFT JOIN input_rows i ON i.series_id = k.id AND i.date = k.date""",
    "withdrawn_exceptions": """
        SELECT s.name AS series, c.date, c.model, c.level, 0 AS actual, 0 AS hypothetical, 0 AS missing,
               0 - i.value AS loss, 0 - i.hypothetical_pnl AS hypothetical_loss,
               (SELECT f.var FROM forecasts f WHERE f.series = s.name AND f.date = c.date
                AND f.model = c.model AND f.level = c.level AND f.horizon = 1) AS var,
               c.state, c.cause, c.due, c.explained_by, c.approved_by, n.note, c.explained_at, c.approved_at,
               CAST(NULL AS TEXT) AS lacks, s.unit, c.revision
        FROM series_states s JOIN case_rows c ON c.series_id = s.id
        LEFT JOIN note_rows n ON n.id = c.note_id
        LEFT JOIN input_rows i ON i.series_id = s.id AND i.date = c.date
        WHERE c.state = 'withdrawn'""",
    "acknowledgements": """
        SELECT COALESCE(a.alert_id, a.id) AS alert_id, a.seq, a.series, a.date, a.kind,
               k.user_name AS "user", k.note, k.recorded_at
        FROM acknowledgement_rows k JOIN alert_rows a ON a.seq = k.seq""",
}


def upgrade() -> None:
    op.create_table(
        "case_rows",
        _series_key(),
        sa.Column("date", sa.Date, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("state", "model")),
        sa.Column("level", sa.Double),
        sa.Column("due", sa.Date, nullable=False),
        sa.Column("cause", sa.Text),
        sa.Column("note_id", sa.BigInteger),
        sa.Column("explained_by", sa.Text),
        sa.Column("explained_at", sa.DateTime),
        sa.Column("approved_by", sa.Text),
        sa.Column("approved_at", sa.DateTime),
        sa.Column("figures", sa.Text),
    )
    op.create_index("case_rows_by_state", "case_rows", ["state", "due"])
    op.create_table("monitoring_rows", _series_key(), sa.Column("since", sa.Date))
    op.create_table(
        "acknowledgement_rows",
        sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("user_name", sa.Text, nullable=False),
        sa.Column("note", sa.Text),
        sa.Column("recorded_at", sa.DateTime, nullable=False),
    )
    _create_counts()


def _create_counts() -> None:
    op.create_table(
        "regime_rows",
        _series_key(),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("regime", "family", "figures")),
        *_integers("limit_99", "limit_975", "report_above"),
        sa.Column("report_level", sa.Double),
    )
    op.create_table(
        "multiplier_rows",
        _series_key(),
        sa.Column("exceptions", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("multiplier", sa.Double, nullable=False),
    )
    op.create_table(
        "count_rows",
        _series_key(),
        sa.Column("level", sa.Double, primary_key=True),
        *_integers(
            "n", "exceptions", "all_exceptions", "actual_exceptions", "hypothetical_leads", nullable=False
        ),
        *_integers("hypothetical_exceptions", "to_next_zone", "oldest_leaves_in"),
        sa.Column("zone", sa.Text, nullable=False),
        *(sa.Column(name, sa.Double) for name in ("multiplier", "frtb_multiplier")),
        sa.Column("oldest_exception", sa.Date),
        sa.Column("places", sa.Text, nullable=False),
    )
    op.create_table(
        "desk_count_rows",
        _series_key(),
        *_integers("actual_99", "hypothetical_99", "exceptions_99"),
        *_integers("actual_975", "hypothetical_975", "exceptions_975", "passes"),
        sa.Column("multiplier", sa.Double),
    )


def _series_key() -> sa.Column[int]:
    return sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False)


def _integers(*names: str, nullable: bool = True) -> list[sa.Column[int]]:
    return [sa.Column(name, sa.Integer, nullable=nullable) for name in names]
