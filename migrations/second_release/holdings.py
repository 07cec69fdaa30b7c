"""Holdings that come as data, and a portfolio's own figures."""

import sqlalchemy as sa
from alembic import op

from migrations.second_release.record import ANY_SERIES

VIEWS = {
    "own_figure_history": f"""
        SELECT s.name AS series, p.date, p.item AS figure, p.figure AS value, p.load_id, p.superseded_at
        FROM {ANY_SERIES} s JOIN portfolio_input_rows p ON p.series_id = s.id WHERE p.amounts IS NULL""",
}


def upgrade() -> None:
    op.create_table(
        "portfolio_input_rows",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("item", sa.Text, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("load_id", sa.BigInteger, nullable=False),
        sa.Column("revision", sa.BigInteger, nullable=False),
        sa.Column("event_time", sa.Double),
        sa.Column("record_time", sa.Double),
        sa.Column("superseded_at", sa.DateTime),
        sa.Column("figure", sa.Double),
        sa.Column("amounts", sa.Text),
    )
    op.create_table(
        "portfolio_repeat_rows",
        sa.Column("series_id", sa.Integer, primary_key=True),
        sa.Column("load_id", sa.BigInteger, primary_key=True),
        sa.Column("numbers", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "fed_portfolios",
        sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("digest", sa.Text, nullable=False),
        sa.Column("ever_held", sa.Text, nullable=False),
        sa.Column("last_held", sa.Text, nullable=False),
    )
    _create_holdings_views()


def _create_holdings_views() -> None:
    """Each database has its own way to open a day's JSON into rows."""
    is_postgres = op.get_context().dialect.name == "postgresql"
    lines = "json_each_text(CAST(p.amounts AS json))" if is_postgres else "json_each(p.amounts)"
    columns = (
        "s.name AS series, p.date, line.key AS member, CAST(line.value AS DOUBLE PRECISION) AS amount, p.kind"
    )
    rows = f"JOIN portfolio_input_rows p ON p.series_id = s.id CROSS JOIN {lines} AS line"
    op.execute(
        f"CREATE VIEW positions AS SELECT {columns} FROM series_states s {rows} WHERE p.superseded_at IS NULL"
    )
    op.execute(
        f"CREATE VIEW position_history AS SELECT {columns}, p.load_id, p.superseded_at "
        f"FROM {ANY_SERIES} s {rows}"
    )
