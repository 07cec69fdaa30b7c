"""Cases, the count as a regime and disregarded exceptions make it, and acknowledged alerts."""

import sqlalchemy as sa

from schemas.tables.base import Timestamp, metadata


def _series_key() -> sa.Column[int]:
    return sa.Column("series_id", sa.Integer, primary_key=True, autoincrement=False)


cases = sa.Table(
    "case_rows",
    metadata,
    _series_key(),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("level", sa.Double),
    sa.Column("due", sa.Date, nullable=False),
    sa.Column("cause", sa.Text),
    sa.Column("note_id", sa.BigInteger),
    sa.Column("explained_by", sa.Text),
    sa.Column("explained_at", Timestamp),
    sa.Column("approved_by", sa.Text),
    sa.Column("approved_at", Timestamp),
    sa.Column("figures", sa.Text),
    sa.Index("case_rows_by_state", "state", "due"),
)

monitoring = sa.Table("monitoring_rows", metadata, _series_key(), sa.Column("since", sa.Date))
"""The day from which exceptions open cases; NULL while a portfolio's history is being computed in parts."""

regimes = sa.Table(
    "regime_rows",
    metadata,
    _series_key(),
    *(sa.Column(name, sa.Text, nullable=False) for name in ("regime", "family", "figures")),
    *(sa.Column(name, sa.Integer) for name in ("limit_99", "limit_975", "report_above")),
    sa.Column("report_level", sa.Double),
)

multipliers = sa.Table(
    "multiplier_rows",
    metadata,
    _series_key(),
    sa.Column("exceptions", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("multiplier", sa.Double, nullable=False),
)

counts = sa.Table(
    "count_rows",
    metadata,
    _series_key(),
    sa.Column("level", sa.Double, primary_key=True),
    *(
        sa.Column(name, sa.Integer, nullable=False)
        for name in ("n", "exceptions", "all_exceptions", "actual_exceptions", "hypothetical_leads")
    ),
    *(
        sa.Column(name, sa.Integer)
        for name in ("hypothetical_exceptions", "to_next_zone", "oldest_leaves_in")
    ),
    sa.Column("zone", sa.Text, nullable=False),
    *(sa.Column(name, sa.Double) for name in ("multiplier", "frtb_multiplier")),
    sa.Column("oldest_exception", sa.Date),
    sa.Column("places", sa.Text, nullable=False),
)
"""Laid over the status of the acting model's one-day tracks."""

desk_counts = sa.Table(
    "desk_count_rows",
    metadata,
    _series_key(),
    *(
        sa.Column(f"{count}_{level}", sa.Integer)
        for level in ("99", "975")
        for count in ("actual", "hypothetical", "exceptions")
    ),
    sa.Column("passes", sa.Integer),
    sa.Column("multiplier", sa.Double),
)
"""Laid over the desk test."""

acknowledgements = sa.Table(
    "acknowledgement_rows",
    metadata,
    sa.Column("seq", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("user_name", sa.Text, nullable=False),
    sa.Column("note", sa.Text),
    sa.Column("recorded_at", Timestamp, nullable=False),
)
