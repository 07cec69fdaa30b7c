"""Tables from which the `attributions` view splits a single-series model's VaR and ES, and members' tags.

A component is `share` × the figure + `tilt` × the track's multiple; `monitor.portfolio.attribution` says why.
"""

import sqlalchemy as sa

from schemas.tables.base import metadata

shares = sa.Table(
    "share_rows",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("date", sa.Date, primary_key=True),
    sa.Column("member", sa.Text, primary_key=True),
    sa.Column("weight", sa.Double, nullable=False),
    sa.Column("share", sa.Double, nullable=False),
    sa.Column("tilt", sa.Double, nullable=False),
    sqlite_with_rowid=False,
)

split_tracks = sa.Table(
    "split_tracks",
    metadata,
    sa.Column("series_id", sa.Integer, primary_key=True),
    sa.Column("slot", sa.Integer, primary_key=True),
    sa.Column("var_multiple", sa.Double, nullable=False),
    sa.Column("es_multiple", sa.Double, nullable=False),
    sqlite_with_rowid=False,
)

member_tags = sa.Table(
    "member_tags",
    metadata,
    sa.Column("tag", sa.Text, primary_key=True),
    sa.Column("member", sa.Text, primary_key=True),
    sa.Column("label", sa.Text, nullable=False),
    sqlite_with_rowid=False,
)
