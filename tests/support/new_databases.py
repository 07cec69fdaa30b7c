"""Spares the tests' thousands of new databases the work that is the same for each.

It holds within a test process only: the commands that tests start take the whole way.
"""

import re
import uuid

import sqlalchemy as sa

from monitor.store import database
from monitor.store.installation import installation_id

migrate, _make_engine = database._migrate, database.make_engine
_scripts = {}
"""By dialect: the statements that set a database up, and the installation's id in them."""


def migrate_once(connection, before):
    """The first new database of each kind goes through the migrations, and the rest get its statements."""
    dialect = connection.dialect.name
    if before is not None or sa.inspect(connection).get_table_names():
        return migrate(connection, before)
    if dialect not in _scripts:
        record = _record_sqlite if dialect == "sqlite" else _record_postgres
        _scripts[dialect] = record(connection), installation_id(connection)
        return []
    (statements, first_id), own_id = _scripts[dialect], uuid.uuid4().hex
    for statement in statements:
        connection.connection.driver_connection.execute(statement.replace(first_id, own_id))
    return []


def _record_sqlite(connection):
    """The schema as it ends up, since SQLite reads all of it again for each ALTER TABLE."""
    migrate(connection, None)
    driver = connection.connection.driver_connection
    schema = [sql for (sql,) in driver.execute("SELECT sql FROM sqlite_master ORDER BY rowid") if sql]
    rows = [line for line in driver.iterdump() if line.startswith("INSERT INTO")]
    return [sql for sql in schema if "sqlite_sequence" not in sql] + rows


def _record_postgres(connection):
    from psycopg import ClientCursor

    statements, literal = [], ClientCursor(connection.connection.driver_connection)

    def record(_connection, _cursor, statement, parameters, *_):
        if not re.match(r"\s*SELECT", statement):
            statements.append(literal.mogrify(statement, parameters))

    sa.event.listen(connection, "before_cursor_execute", record)
    migrate(connection, None)
    sa.event.remove(connection, "before_cursor_execute", record)
    return [";".join(statements)]


class _CompiledStatements:
    """SQLAlchemy's key begins with the engine's own dialect object, for which its name stands here."""

    def __init__(self):
        self._cache = sa.util.LRUCache(2000)

    def get(self, key):
        return self._cache.get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        self._cache[key[0].name, *key[1:]] = compiled


_compiled = _CompiledStatements()


def engine_with_shared_statements(*arguments):
    engine = _make_engine(*arguments)
    engine.update_execution_options(compiled_cache=_compiled)
    return engine
