"""The relay's access to the database: short transactions, and leases that last while a send does."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from monitor.store import outbox
from monitor.store.database import Connection, Store
from monitor.store.outbox import Failure
from schemas.errors import StoreUnavailableError

_LONGEST_SEND = 300
"""After these seconds a send counts as hung, and its lease is left to lapse."""
_LEAST_IDLE_SECONDS = 5


class OutboxAccess:
    def __init__(self, store: Store, lease_seconds: float, stop: threading.Event) -> None:
        self.read = store.read
        self.lease_seconds = lease_seconds
        self.stop = stop
        self._store = store
        self._held: dict[str, float] = {}
        # Threads queue here, where they hold none of the connections that the engine needs.
        self._write_lock = threading.Lock()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        with self._write_lock, self._store.write() as connection:
            outbox.end_when_idle(connection, max(self.lease_seconds, _LEAST_IDLE_SECONDS))
            yield connection

    @contextmanager
    def lease(self, sink: str) -> Iterator[str | None]:
        """The sole right to send to a sink, or None if another has it. End it with `settle`."""
        lease = uuid.uuid4().hex
        with self.write() as connection:
            claimed = outbox.claim(connection, sink, lease, self.lease_seconds)
        if claimed:
            self._held[lease] = time.monotonic()
        try:
            yield lease if claimed else None
        finally:
            self._held.pop(lease, None)

    def settle(
        self, sink: str, lease: str, failure: Failure | None, mark: Callable[[Connection], None]
    ) -> None:
        """Record what a send achieved, waiting out a database restart so that it is not sent twice."""
        while True:
            try:
                with self.write() as connection:
                    outbox.lock_sink(connection, sink)
                    mark(connection)
                    outbox.release(connection, lease, failure)
                return
            except StoreUnavailableError:
                if self.stop.wait(0.25):
                    raise

    def renew(self) -> None:
        for lease, since in self._held.copy().items():
            if self.lease_seconds / 4 < time.monotonic() - since < _LONGEST_SEND:
                with self.write() as connection:
                    outbox.renew(connection, lease, self.lease_seconds)
