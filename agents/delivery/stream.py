"""Feeds a sink that takes every alert, in order. A cursor is all that it needs."""

from agents.delivery.backoff import back_off, report
from agents.delivery.loop import AGAIN, DONE, SOON, Pause
from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.sinks.base import Sink
from monitor.store import outbox

_BATCH = 2000
_LONGEST_WAIT = 8


class StreamSender:
    def __init__(self, name: str, sink: Sink, access: OutboxAccess) -> None:
        self._name, self._sink, self._access = name, sink, access

    def step(self) -> Pause:
        with self._access.read() as connection:
            state = outbox.sink_state(connection, self._name)
            if state.position >= outbox.last_position(connection):
                return DONE
        if state.rest or state.leased:
            return Pause(state.rest) if state.rest else SOON
        with self._access.lease(self._name) as lease:
            if lease:
                self._send(lease)
        return AGAIN

    def _send(self, lease: str) -> None:
        with self._access.read() as connection:
            state = outbox.sink_state(connection, self._name)
            batch = outbox.alerts_after(connection, state.position, _BATCH)
        reached, failure = state.position, None
        try:
            if batch:
                self._sink.send(list(batch.values()))
                reached = max(batch)
        except Exception as error:
            failure = back_off(error, state.failures, _LONGEST_WAIT)
        self._access.settle(self._name, lease, failure, lambda c: outbox.advance(c, self._name, reached))
        report(self._name, failure, state.failures)
