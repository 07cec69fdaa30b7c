"""Learns the `Retry-After` of answers to Apprise, which passes on no header."""

import functools
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from agents.delivery.sinks.http import seconds_asked

_waits: ContextVar[list[float] | None] = ContextVar("waits", default=None)


@contextmanager
def waits_asked() -> Iterator[list[float]]:
    """Gathers the seconds that answers to `requests` ask for, in this thread and those Apprise gives work."""
    _observe_requests()
    waits: list[float] = []
    token = _waits.set(waits)
    try:
        yield waits
    finally:
        _waits.reset(token)


@functools.cache
def _observe_requests() -> None:
    """Apprise's services call `requests.post`, which takes no hook. Other callers see no change."""
    import requests

    adapter: Any = requests.adapters.HTTPAdapter
    build_response = adapter.build_response

    @functools.wraps(build_response)
    def observed(*arguments: Any, **named: Any) -> Any:
        response = build_response(*arguments, **named)
        if (waits := _waits.get()) is not None:
            waits.append(seconds_asked(response.headers.get("Retry-After", "")))
        return response

    adapter.build_response = observed
