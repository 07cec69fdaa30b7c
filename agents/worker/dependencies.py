"""What a worker cannot do without, and how long each has been missing."""

import itertools
import logging
import threading
from collections.abc import Callable
from typing import TypeVar

from agents.kafka.clients import BrokerUnavailableError
from schemas.errors import StoreUnavailableError, TailwatchError

log = logging.getLogger(__name__)

R = TypeVar("R")


class StoppedError(Exception):
    """The worker was told to stop while it waited."""


class OutageError(TailwatchError):
    """Something has been missing for longer than the settings allow."""


class Dependency:
    """Time is counted by `age`, not read from a clock: a worker that was frozen has missed nothing."""

    def __init__(self, name: str, limit_seconds: float, when_missing: str, *, vital: bool = True) -> None:
        """It is down after half the limit. One that is not `vital` never ends the worker."""
        self.name = name
        self.problem: str | None = None
        self.when_missing = when_missing
        """What to say of it when it is missing and has reported no problem."""
        self._limit_seconds, self._vital = limit_seconds, vital
        self._missing_seconds = 0.0
        self._seen = False

    @property
    def is_up(self) -> bool:
        return self._seen and not self.is_down

    @property
    def is_down(self) -> bool:
        """At the start a dependency is neither up nor down."""
        return self.problem is not None or self._missing_seconds > self._limit_seconds / 2

    def confirm(self) -> None:
        if self.is_down:
            log.info("It works again.", extra={"check": self.name})
        self.problem, self._missing_seconds, self._seen = None, 0.0, True

    def report(self, problem: Exception) -> None:
        if self.problem is None:
            log.warning("%s Trying again.", _sentence(str(problem)), extra={"check": self.name})
        self.problem = str(problem)

    def age(self, seconds: float) -> None:
        """Raises once the limit has passed since the last `confirm`."""
        was_down = self.is_down
        self._missing_seconds += seconds
        if self.is_down and not was_down:
            log.warning("%s", self.when_missing, extra={"check": self.name})
        if self._vital and self._missing_seconds > self._limit_seconds:
            raise OutageError(
                f"{_sentence(self.problem or self.when_missing)} The worker gave up after "
                f"{self._limit_seconds:g} s. No event is lost: start it again, and it carries on."
            )

    def retry(
        self,
        action: Callable[[], R],
        stop: threading.Event,
        passing: type[Exception] = BrokerUnavailableError,
    ) -> R:
        """Try until it works. Whoever calls `age` decides when to give up."""
        for attempt in itertools.count():
            try:
                result = action()
            except (StoreUnavailableError, passing) as error:
                self.report(error)
                if stop.wait(min(2, 0.1 * 2 ** min(attempt, 5))):
                    break
            else:
                self.confirm()
                return result
        raise StoppedError


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
