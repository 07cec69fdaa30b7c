"""What is sent for a portfolio itself: its holdings, and the user's own P&L and VaR."""

import sqlalchemy as sa

from schemas.tables.base import Timestamp, metadata

# Every version, whether it stands or not; see `monitor.intake.portfolio_inputs.Entry`. None is ever deleted.
portfolio_inputs = sa.Table(
    "portfolio_input_rows",
    metadata,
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
    sa.Column("superseded_at", Timestamp),
    sa.Column("figure", sa.Double),
    # A day's holdings as one JSON object, since a row for each member would cost several times as much.
    sa.Column("amounts", sa.Text),
)

# The versions that a load sent again, by number.
portfolio_repeats = sa.Table(
    "portfolio_repeat_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("load_id", sa.BigInteger, primary_key=True),
    sa.Column("numbers", sa.LargeBinary, nullable=False),
)

# The members of each portfolio whose holdings came as data, in JSON. Writers watch the digest.
fed_portfolios = sa.Table(
    "fed_portfolios",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("ever_held", sa.Text, nullable=False),
    sa.Column("last_held", sa.Text, nullable=False),
)
