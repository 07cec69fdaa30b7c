"""Carries alerts from the outbox to the sinks, at least once, on threads of its own.

Any number of relays may serve one database. Each sink is leased to one of them for the length of a send.
"""

import datetime as dt
import threading
import time
from collections.abc import Mapping
from types import MappingProxyType, TracebackType
from typing import Self

from agents.delivery.loop import DONE, Loop, Pause
from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.overdue import OverdueCheck
from agents.delivery.queue import QueueSender
from agents.delivery.sinks.base import Sink, reason_of
from agents.delivery.sinks.routes import open_route
from agents.delivery.stale_feed import FeedCheck
from agents.delivery.stream import StreamSender
from monitor.store import outbox
from monitor.store.database import Store
from schemas.errors import InputError, SettingsError, TailwatchError
from schemas.settings import Settings

_STOP_SECONDS = 3


class Relay:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        extra_sinks: Mapping[str, Sink] = MappingProxyType({}),
        *,
        lease_seconds: float = 10,
        started: dt.datetime | None = None,
    ) -> None:
        """An extra sink gets every alert ever stored, in order; its name keeps its place between runs.

        When a relay dies or freezes during a send, another takes over after `lease_seconds`. A run that
        raised alerts before it made its relay gives the time, in UTC, at which it `started`.
        """
        if store.name == ":memory:":
            raise InputError("Alerts cannot be delivered from a database in memory; name a file with --db.")
        if taken := sorted(settings.sinks.keys() & extra_sinks.keys()):
            raise SettingsError(f"Tailwatch uses the name `sinks.{taken[0]}` itself; give the sink another.")
        self._stop, self._hurry = threading.Event(), threading.Event()
        self._access = access = OutboxAccess(store, lease_seconds, self._stop)
        self._feeds = FeedCheck(access, settings)
        self._cases = OverdueCheck(access)
        self._takes_all = dict.fromkeys(settings.sinks, False) | dict.fromkeys(extra_sinks, True)
        steps = {
            name: QueueSender(name, open_route(name, settings, started), access, self._hurry.is_set).step
            for name in settings.sinks
        } | {name: StreamSender(name, sink, access).step for name, sink in extra_sinks.items()}
        self._senders = [Loop(f"The sink {name}", step, self._stop) for name, step in steps.items()]
        self._loops = [
            *self._senders,
            Loop("The stale-feed check", self._watch_feeds, self._stop),
            Loop("The check for overdue cases", self._watch_cases, self._stop),
            Loop("The renewal of leases", self._renew, self._stop),
        ]

    def __enter__(self) -> Self:
        with self._access.write() as connection:
            for name, takes_all in sorted(self._takes_all.items()):
                outbox.register(connection, name, takes_all)
        for loop in self._loops:
            loop.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        """Give sends in flight a moment to finish. What is left stays in the outbox."""
        self._stop.set()
        deadline = time.monotonic() + _STOP_SECONDS
        for loop in self._loops:
            loop.wake()
        for loop in self._loops:
            loop.join(max(0, deadline - time.monotonic()))

    def wake(self) -> None:
        """New alerts were committed. Without this call they are found within a second."""
        for sender in self._senders:
            sender.wake()

    def drain(self, timeout: float, unless: threading.Event | None = None) -> bool:
        """Whether all alerts stored so far were dealt with in time. A retry due later is not waited for."""
        began = time.monotonic()
        self._hurry.set()
        self.wake()
        try:
            while True:
                self.check()
                left = 0 if unless and unless.is_set() else began + timeout - time.monotonic()
                pauses = [sender.pause_since(began) for sender in self._senders]
                if left <= 0 or all(pause and (pause.done or pause.seconds > left) for pause in pauses):
                    return all(pause and pause.done for pause in pauses)
                time.sleep(0.01)
        finally:
            self._hurry.clear()

    def check_feeds(self) -> None:
        """Look for stale feeds and overdue cases now, because the input is known to be complete."""
        for each in (self._feeds, self._cases):
            each.check(dt.datetime.now(dt.UTC))

    def outbox_depth(self) -> dict[str, int]:
        """The alerts that wait for each sink. It asks the database, and so may raise `StoreError`."""
        with self._access.read() as connection:
            return outbox.depths(connection, list(self._takes_all))

    def check(self) -> None:
        """Raise if a thread has died. A sink or a database that is away kills none."""
        for loop in self._loops:
            if loop.error:
                raise TailwatchError(f"{loop.name} has stopped: {reason_of(loop.error)}") from loop.error

    def _watch_feeds(self) -> Pause:
        if self._feeds.step(dt.datetime.now(dt.UTC)):
            self.wake()
        return DONE

    def _watch_cases(self) -> Pause:
        if self._cases.step(dt.datetime.now(dt.UTC)):
            self.wake()
        return DONE

    def _renew(self) -> Pause:
        self._access.renew()
        return Pause(self._access.lease_seconds / 4)
