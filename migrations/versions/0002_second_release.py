"""The second release. Its tables and views lie in `migrations.second_release`, a module to a topic."""

from alembic import op

from migrations.second_release import (
    attribution,
    cases,
    delivery,
    desks,
    feeds,
    holdings,
    limits,
    money_units,
    record,
    resuming,
    streams,
)

revision = "0002_second_release"
down_revision = "0001_first_release"

_TOPICS = (
    record,
    desks,
    feeds,
    streams,
    delivery,
    holdings,
    attribution,
    cases,
    limits,
    money_units,
    resuming,
)


def upgrade() -> None:
    for topic in _TOPICS:
        topic.upgrade()
    for topic in _TOPICS:
        for name, query in topic.VIEWS.items():
            # On PostgreSQL a view is replaced and not dropped, so that grants and users' own views stay.
            # That allows new columns only after the old ones.
            if op.get_context().dialect.name == "postgresql":
                op.execute(f"CREATE OR REPLACE VIEW {name} AS {query}")
            else:
                op.execute(f"DROP VIEW IF EXISTS {name}")
                op.execute(f"CREATE VIEW {name} AS {query}")
