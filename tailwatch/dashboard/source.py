"""The dashboard's way to the database, which may not exist yet, go away and come back."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from monitor.store.database import Connection, Store
from monitor.store.engines import display_name, parse_location


class Source:
    def __init__(self, location: str) -> None:
        parsed = parse_location(location)
        self.name = display_name(parsed)
        self._location, self._is_file = location, parsed.drivername == "sqlite"
        self._server: Store | None = None
        self._opening = threading.Lock()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """One consistent view, so that the figures on a page agree with each other."""
        if self._is_file:
            # Held open between requests, a file could not be safely replaced or copied.
            with Store.open(self._location, read_only=True) as store, store.read() as connection:
                yield connection
            return
        with self._opening:
            self._server = self._server or Store.open(self._location, read_only=True)
        with self._server.read() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """Opened for the one step, so that a dashboard which only reads needs no right to write."""
        with Store.open(self._location) as store, store.write() as connection:
            yield connection

    def close(self) -> None:
        if self._server:
            self._server.close()
