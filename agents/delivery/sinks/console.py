"""A line for each alert on stdout."""

import os
import sys
from collections.abc import Sequence

from agents.delivery.sinks.base import Policy, SinkError
from monitor.wording import printable
from schemas.deliveries import RecordedAlert
from schemas.sinks import ConsoleSettings


class ConsoleSink:
    def __init__(self, _: ConsoleSettings) -> None:
        # A console pages nobody, and whoever pipes history in wants to see what it raises.
        self.policy = Policy(longest_wait=5, history="as_raised")

    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        text = "".join(f"{a.severity:<6}  {a.kind:<13}  {printable(a.message)}\n" for a, *_ in alerts)
        try:
            _write(text)
        except OSError as error:
            raise SinkError(f"stdout cannot be written: {error.strerror}") from error


def _write(text: str) -> None:
    stream = sys.__stdout__
    if stream is None or stream is not sys.stdout:
        print(text, end="", flush=True)
        return
    # Past the buffer: a thread that waits on a full pipe with the buffer's lock would abort the exit.
    rest = text.encode(stream.encoding, "backslashreplace")
    while rest:
        rest = rest[os.write(stream.fileno(), rest) :]
