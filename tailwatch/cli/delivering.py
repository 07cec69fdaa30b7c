"""Delivers alerts for as long as `watch` runs, and for a little while after."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec

from agents.delivery.backoff import log
from agents.delivery.relay import Relay
from monitor.store.database import Store
from monitor.wording import counted
from schemas.settings import Settings
from schemas.sinks import ConsoleSettings
from tailwatch.cli.output import tell

_DRAIN_SECONDS, _LAST_DRAIN_SECONDS = 10, 2


@contextmanager
def delivering(store: Store, settings: Settings, stop: threading.Event, *, console: bool) -> Iterator[Relay]:
    with _relay_log_on_stderr(), Relay(store, _with_console(settings, console)) as relay:
        yield relay
        _finish_deliveries(relay, stop)


def _finish_deliveries(relay: Relay, stop: threading.Event) -> None:
    """At the end of the input, go on for as long as the sinks take alerts; after a signal, only briefly."""
    if not stop.is_set():
        relay.check_feeds()
    waiting = sum(relay.outbox_depth().values())
    while not relay.drain(_DRAIN_SECONDS, unless=stop) and not stop.is_set():
        before, waiting = waiting, sum(relay.outbox_depth().values())
        if waiting >= before:
            break
    if stop.is_set():
        relay.drain(_LAST_DRAIN_SECONDS)
    for name, depth in relay.outbox_depth().items():
        if depth:
            tell(f"Left for the next run to deliver to {name}: {counted(depth, 'alert')}.")


def _with_console(settings: Settings, wanted: bool) -> Settings:
    others = {name: each for name, each in settings.sinks.items() if not isinstance(each, ConsoleSettings)}
    if wanted and len(others) < len(settings.sinks):
        return settings
    return msgspec.structs.replace(
        settings, sinks={"console": ConsoleSettings(), **others} if wanted else others
    )


@contextmanager
def _relay_log_on_stderr() -> Iterator[None]:
    handler, level = logging.StreamHandler(), log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)
