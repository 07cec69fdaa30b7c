"""Delivers alerts while `watch` runs, and before `watch` or `replay --deliver` exits."""

import datetime as dt
import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import msgspec

from agents.delivery.backoff import log
from agents.delivery.relay import Relay
from monitor.store.database import Store
from monitor.store.deliveries import failed_counts
from monitor.store.outbox import known_sinks
from monitor.store.settings import load_settings
from monitor.wording import counted
from schemas.settings import Settings
from schemas.sinks import ConsoleSettings
from tailwatch.cli.output import tell

ALERTS_LEFT = 4
_DRAIN_SECONDS, _LAST_DRAIN_SECONDS = 10, 2


@contextmanager
def delivering(store: Store, settings: Settings, stop: threading.Event, *, console: bool) -> Iterator[Relay]:
    with _relay_log_on_stderr(), Relay(store, _with_console(settings, console)) as relay:
        yield relay
        _finish_deliveries(relay, stop)


def deliver_stored(db: str, settings: Settings | None, started: dt.datetime) -> int:
    """Send the alerts that are due. Gives the exit status: `ALERTS_LEFT` if some wait or were given up."""
    with Store.open(db) as store:
        with store.read() as connection:
            known, failed_before = known_sinks(connection), failed_counts(connection)
        if not settings or not settings.sinks:
            with store.read() as connection:
                stored = settings or load_settings(connection) or Settings()
            with Relay(store, stored) as relay:
                relay.check_feeds()  # what is overdue goes into the alert log all the same
            tell("No alert was sent, as no sink is set up; add a [sinks.NAME] table to the settings file.")
            # Where sinks have run before, the settings file was probably not found.
            return ALERTS_LEFT if any(name != "console" and ":" not in name for name in known) else 0
        with _relay_log_on_stderr(), Relay(store, settings, started=started) as relay:
            left = _finish_deliveries(relay, threading.Event())
        with store.read() as connection:
            failed = failed_counts(connection)
    for name in settings.sinks:
        if name in failed:
            tell(f"Given up for {name}, until `tailwatch sinks retry`: {counted(failed[name], 'alert')}.")
            left += max(0, failed[name] - failed_before.get(name, 0))
    return ALERTS_LEFT if left else 0


def _finish_deliveries(relay: Relay, stop: threading.Event) -> int:
    """At the end of the input, go on for as long as the sinks take alerts; after a signal, only briefly.

    Gives the number of deliveries that are left.
    """
    if not stop.is_set():
        relay.check_feeds()
    waiting = sum(relay.outbox_depth().values())
    while not relay.drain(_DRAIN_SECONDS, unless=stop) and not stop.is_set():
        before, waiting = waiting, sum(relay.outbox_depth().values())
        if waiting >= before:
            break
    if stop.is_set():
        relay.drain(_LAST_DRAIN_SECONDS)
    depths = relay.outbox_depth()
    for name, depth in depths.items():
        if depth:
            tell(f"Left for the next run to deliver to {name}: {counted(depth, 'alert')}.")
    return sum(depths.values())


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
