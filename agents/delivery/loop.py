"""A thread that takes one job forward, step by step."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from agents.delivery.backoff import log
from schemas.errors import StoreUnavailableError

_POLL_SECONDS = 1
"""Other processes commit alerts too, and cannot wake this one."""


@dataclass(frozen=True, slots=True)
class Pause:
    """What a step leaves: work that can go on in so many seconds, or none."""

    seconds: float
    done: bool = False


AGAIN, SOON, DONE = Pause(0), Pause(0.2), Pause(_POLL_SECONDS, done=True)


class Loop(threading.Thread):
    def __init__(self, name: str, step: Callable[[], Pause], stop: threading.Event) -> None:
        # A daemon, so that a receiver that hangs cannot keep the process alive.
        super().__init__(name=name, daemon=True)
        self.error: Exception | None = None
        self._step, self._stopping = step, stop
        self._woken = threading.Event()
        self._last = (0.0, AGAIN)

    def wake(self) -> None:
        self._woken.set()

    def pause_since(self, moment: float) -> Pause | None:
        """The result of the last step, if that began after `moment` on the monotonic clock."""
        began, pause = self._last
        return pause if began >= moment else None

    def run(self) -> None:
        away = False
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                pause, away = self._step(), False
            except StoreUnavailableError as error:
                if not away:
                    log.warning("%s waits for the database. %s", self.name, error)
                pause, away = Pause(_POLL_SECONDS), True
            except Exception as error:
                self.error = error
                return
            self._last = began, pause
            if self._woken.wait(min(pause.seconds, _POLL_SECONDS)):
                self._woken.clear()
