"""Withdrawals of alerts, and the installation that they come from."""

import uuid

import sqlalchemy as sa
from alembic import op

VIEWS: dict[str, str] = {}


def upgrade() -> None:
    _name_installation()


def _name_installation() -> None:
    """Receivers know the first release's alerts by the source that all its installations shared."""
    table = op.create_table(
        "installation",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, nullable=False),
    )
    key = uuid.uuid4().hex
    source = f"/tailwatch/{key}" if op.get_context().opts["is_new"] else "/tailwatch"
    op.execute(table.insert().values(id=key, source=source))
