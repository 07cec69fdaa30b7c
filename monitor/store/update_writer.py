"""Writes a transaction's updates. PostgreSQL works on the first of them while the caller computes more."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from monitor.store import bulk
from monitor.store.database import Connection, is_sqlite
from monitor.store.updates import Update, write_figures, write_records

UPDATES_A_PART = 250


class UpdateWriter:
    def __init__(self, connection: Connection, under_way: ExitStack) -> None:
        self._connection, self._under_way = connection, under_way
        self._updates: list[Update] = []
        self._sent = 0

    @property
    def connection(self) -> Connection:
        """Waits for what was sent ahead, and raises its error. Ask for it anew after each `add`."""
        self._under_way.close()
        return self._connection

    def add(self, update: Update) -> None:
        self._updates.append(update)
        if len(self._updates) - self._sent == UPDATES_A_PART and not is_sqlite(self._connection):
            connection = self.connection
            self._under_way.enter_context(bulk.without_waiting(connection))
            write_figures(connection, self._updates[self._sent :])
            self._sent = len(self._updates)

    def flush(self) -> None:
        write_figures(self.connection, self._updates[self._sent :])
        write_records(self.connection, self._updates)
        self._updates, self._sent = [], 0


@contextmanager
def open_writer(connection: Connection) -> Iterator[UpdateWriter]:
    """Nothing is under way once it is left, so that the transaction can end."""
    with ExitStack() as under_way:
        yield UpdateWriter(connection, under_way)
