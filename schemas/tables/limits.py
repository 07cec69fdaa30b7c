"""Funds' VaR against their limit. The rows follow from the stored forecasts, and are rewritten with them."""

import sqlalchemy as sa

from schemas.tables.base import metadata

# The columns after the series are in the order of `monitor.rules.fund_limit.FundDay`.
fund_limits = sa.Table(
    "fund_limit_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("regime", sa.Text, nullable=False),
    sa.Column("approach", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("used", sa.Double),
    sa.Column("var", sa.Double),
    sa.Column("reference", sa.Text),
    sa.Column("reference_var", sa.Double),
    sa.Column("ratio", sa.Double),
    sa.Column("var_limit", sa.Double, nullable=False),
    sa.Column("days_over", sa.Integer, nullable=False),
    sa.Column("over_since", sa.Date),
    sa.Column("escalated", sa.Integer, nullable=False),
    sa.Column("model", sa.Text),
    sa.Column("level", sa.Double, nullable=False),
    sa.Column("horizon", sa.Integer, nullable=False),
    sa.Column("method", sa.Text),
    sa.Column("note", sa.Text),
    sa.Column("days_within", sa.Integer),
    sa.Column("days_unwarned", sa.Integer),
    sa.Column("days_unknown", sa.Integer, nullable=False),
    sa.Column("told_unknown", sa.Integer, nullable=False),
    sqlite_with_rowid=False,
)
