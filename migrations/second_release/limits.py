"""Funds' VaR against the limit of their regime, and the doubt over a reported VaR's unit."""

import sqlalchemy as sa
from alembic import op

_COLUMNS = """s.name AS series, f.date, f.regime, f.approach, f.state, f.used, f.var, f.reference,
    f.reference_var, f.ratio, f.var_limit, f.days_over, f.over_since, f.escalated, f.model, f.level,
    f.horizon, f.method, f.note"""

VIEWS = {
    "fund_limits": f"SELECT {_COLUMNS} FROM series_states s JOIN fund_limit_rows f ON f.series_id = s.id",
    "funds": f"""
        SELECT {_COLUMNS}
        FROM series_states s JOIN series e ON e.series = s.name JOIN fund_limit_rows f ON f.series_id = s.id
        WHERE e.retired_at IS NULL
          AND f.date = (SELECT MAX(date) FROM fund_limit_rows l WHERE l.series_id = s.id)""",
}


def upgrade() -> None:
    op.add_column("series_states", sa.Column("doubt", sa.Text))
    op.create_table(
        "fund_limit_rows",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("date", sa.Date, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("regime", "approach", "state")),
        *(sa.Column(name, sa.Double) for name in ("used", "var")),
        sa.Column("reference", sa.Text),
        *(sa.Column(name, sa.Double) for name in ("reference_var", "ratio")),
        sa.Column("var_limit", sa.Double, nullable=False),
        sa.Column("days_over", sa.Integer, nullable=False),
        sa.Column("over_since", sa.Date),
        sa.Column("escalated", sa.Integer, nullable=False),
        sa.Column("model", sa.Text),
        sa.Column("level", sa.Double, nullable=False),
        sa.Column("horizon", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("method", "note")),
        *(sa.Column(name, sa.Integer) for name in ("days_within", "days_unwarned")),
        sa.Column("days_unknown", sa.Integer, nullable=False),
        sa.Column("told_unknown", sa.Integer, nullable=False),
        sqlite_with_rowid=False,
    )
