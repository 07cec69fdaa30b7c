"""How a portfolio's risk is split among its members, and summed by their tags."""

import sqlalchemy as sa
from alembic import op


def _in_lane(figure: str) -> str:
    cases = " ".join(f"WHEN {lane} THEN f.{figure}{lane}" for lane in range(8))
    return f"CAST(CASE t.lane {cases} END AS DOUBLE PRECISION)"


_VAR, _ES = _in_lane("var"), _in_lane("es")
_COMPONENT_ES = f"(a.share * {_ES} + a.tilt * k.es_multiple)"

# Joint models have a row for each member, and so have all models on the days that release 0.1.0 stored.
_STORED = f"""
    SELECT s.name AS series, a.date, t.model, t.level, a.member, a.weight, a.component_es,
           a.component_es / NULLIF({_ES}, 0) AS share, a.standard_error,
           COALESCE(a.component_var, a.component_es / NULLIF({_ES}, 0) * {_VAR}) AS component_var
    FROM series_states s
    JOIN attribution_rows a ON a.series_id = s.id
    JOIN tracks t ON t.series_id = a.series_id AND t.slot = a.slot
    JOIN forecast_rows f ON f.series_id = a.series_id AND f.date = a.date AND f.sheet = t.sheet"""

_SPLIT = f"""
    SELECT s.name AS series, f.date, t.model, t.level, a.member, a.weight, {_COMPONENT_ES} AS component_es,
           {_COMPONENT_ES} / NULLIF({_ES}, 0) AS share, CAST(NULL AS DOUBLE PRECISION) AS standard_error,
           a.share * {_VAR} + a.tilt * k.var_multiple AS component_var
    FROM series_states s
    JOIN split_tracks k ON k.series_id = s.id
    JOIN tracks t ON t.series_id = k.series_id AND t.slot = k.slot
    JOIN forecast_rows f ON f.series_id = t.series_id AND f.sheet = t.sheet
    JOIN share_rows a ON a.series_id = f.series_id AND a.date = f.date
    WHERE {_ES} IS NOT NULL"""


def _by_tag(members: str) -> str:
    """Each half of `attributions` is summed apart, since SQLite would read the whole of their union."""
    return f"""
        SELECT a.series, a.date, a.model, a.level, g.tag, m.label, COUNT(*) AS members,
               SUM(a.weight) AS weight, SUM(a.component_es) AS component_es, SUM(a.share) AS share,
               SUM(a.component_var) AS component_var
        FROM ({members}) a
        CROSS JOIN (SELECT DISTINCT tag FROM member_tags) g
        LEFT JOIN member_tags m ON m.tag = g.tag AND m.member = a.member
        GROUP BY a.series, a.date, a.model, a.level, g.tag, m.label"""


VIEWS = {
    "attributions": f"{_STORED} UNION ALL {_SPLIT}",
    "tag_attributions": f"{_by_tag(_STORED)} UNION ALL {_by_tag(_SPLIT)}",
}


def upgrade() -> None:
    op.add_column("attribution_rows", sa.Column("component_var", sa.Double))
    op.create_table(
        "share_rows",
        sa.Column("series_id", sa.Integer, nullable=False),
        sa.Column("date", sa.Date, nullable=False),
        sa.Column("member", sa.Text, nullable=False),
        sa.Column("weight", sa.Double, nullable=False),
        sa.Column("share", sa.Double, nullable=False),
        sa.Column("tilt", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("series_id", "date", "member"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "split_tracks",
        sa.Column("series_id", sa.Integer, nullable=False),
        sa.Column("slot", sa.Integer, nullable=False),
        sa.Column("var_multiple", sa.Double, nullable=False),
        sa.Column("es_multiple", sa.Double, nullable=False),
        sa.PrimaryKeyConstraint("series_id", "slot"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "member_tags",
        sa.Column("tag", sa.Text, nullable=False),
        sa.Column("member", sa.Text, nullable=False),
        sa.Column("label", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("tag", "member"),
        sqlite_with_rowid=False,
    )
