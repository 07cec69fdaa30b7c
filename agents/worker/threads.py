"""The worker's threads. When one fails, the whole worker stops."""

import threading
from collections.abc import Callable

from agents.worker.dependencies import StoppedError


class ThreadGroup:
    def __init__(self) -> None:
        self.stop = threading.Event()
        self.failure: BaseException | None = None

    def start(self, name: str, job: Callable[[], object]) -> threading.Thread:
        """A daemon, so that a call that hangs cannot keep the process alive."""

        def run() -> None:
            try:
                job()
            except StoppedError:
                pass
            except BaseException as error:
                self.fail(error)

        thread = threading.Thread(target=run, name=name, daemon=True)
        thread.start()
        return thread

    def fail(self, error: BaseException) -> None:
        self.failure = self.failure or error
        self.stop.set()
