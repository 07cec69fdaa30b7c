"""A CloudEvent for each alert, appended to a JSON lines file."""

import os
from collections.abc import Sequence
from pathlib import Path

from agents.delivery import cloudevents
from agents.delivery.sinks.base import Policy, SinkError
from schemas.deliveries import RecordedAlert
from schemas.sinks import FileSettings


class FileSink:
    def __init__(self, settings: FileSettings) -> None:
        self.policy = Policy(longest_wait=5, history="all")
        self._path = Path(os.path.expanduser(settings.path)).absolute()  # noqa: PTH111 (never raises)

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        lines = b"".join(cloudevents.encode(each) + b"\n" for each in alerts)
        try:
            # Opened each time, so that the file can be rotated.
            with self._path.open("ab") as file:
                file.write(b"\n" + lines if self._is_torn() else lines)
                file.flush()
                if self._path.is_file():
                    os.fsync(file.fileno())
        except OSError as error:
            raise SinkError(f"{self._path} cannot be written: {error.strerror}") from error

    def _is_torn(self) -> bool:
        """Whether a writer died in the middle of a line, which must not spoil the next."""
        if not self._path.is_file() or not self._path.stat().st_size:
            return False
        with self._path.open("rb") as file:
            file.seek(-1, os.SEEK_END)
            return file.read(1) != b"\n"
