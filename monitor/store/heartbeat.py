"""A writer's sign of life in PostgreSQL, by which a worker tells a slow transaction from a frozen one."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import sqlalchemy as sa

WRITER_PREFIX = "tailwatch-writer-"

_SECONDS = 1


class Heartbeat:
    """While a transaction is open, it runs a query every second on another connection of the same name."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._name = f"{WRITER_PREFIX}{uuid.uuid4().hex[:12]}"
        # Sessions that the URL names keep that name. A worker's do, and have a sign of life of their own.
        self._is_needed = engine.dialect.name == "postgresql" and "application_name" not in engine.url.query

    @contextmanager
    def during(self, connection: sa.Connection) -> Iterator[None]:
        if not self._is_needed:
            yield
            return
        self._announce(connection)
        ended = threading.Event()
        beating = threading.Thread(target=self._beat, args=(ended,), name="heartbeat", daemon=True)
        beating.start()
        try:
            yield
        finally:
            ended.set()
            beating.join(_SECONDS)  # Its connection is back in the pool before the store can be closed.

    def _beat(self, ended: threading.Event) -> None:
        while not ended.wait(_SECONDS):
            with suppress(sa.exc.SQLAlchemyError), self._engine.begin() as connection:
                self._announce(connection)
                while not ended.wait(_SECONDS):
                    self._announce(connection)

    def _announce(self, connection: sa.Connection) -> None:
        connection.exec_driver_sql(f"SET LOCAL application_name = '{self._name}'")
