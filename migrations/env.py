"""Runs migrations on the connection, and inside the transaction, that the store hands over."""

import sqlalchemy as sa
from alembic import context

connection = context.config.attributes["connection"]
is_new = not sa.inspect(connection).has_table("alembic_version")
context.configure(connection=connection, transactional_ddl=True, is_new=is_new)
context.run_migrations()
