"""What the relay asks of a sink."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Protocol, runtime_checkable

from schemas.deliveries import HeldAlert, RecordedAlert
from schemas.errors import TailwatchError


class Sink(Protocol):
    def send(self, alerts: Sequence[RecordedAlert]) -> None:
        """Return once the receiver has all of them, else raise, and all are sent again later.

        It is called from one thread, and must not wait for ever. Of an exception that is no
        `TailwatchError` only the class is reported, since its text may hold a secret.
        """


@dataclass(frozen=True, slots=True)
class Policy:
    """How a sink wants to be fed."""

    batch: int = 2000
    """The most alerts in one call of `send`."""
    digest_seconds: float = 0
    longest_wait: float = 300
    """The seconds at which the back-off stops growing."""
    history: Literal["none", "as_raised", "all"] = "none"
    """Which alerts beyond the top-level `max_age_days` it gets, unless its table sets an age of its own."""


class ConfiguredSink(Sink, Protocol):
    """A sink that is made from its `[sinks.NAME]` table. Making one opens nothing, and only checks."""

    policy: Policy


@runtime_checkable
class ConditionSink(Sink, Protocol):
    """A sink that shows which conditions are firing, and forgets those that it is not reminded of."""

    refresh_seconds: float
    hold_seconds: float

    def show(
        self, firing: Sequence[RecordedAlert], ended: Sequence[RecordedAlert], held: Sequence[HeldAlert]
    ) -> None:
        """Conditions are given by the alerts that started them."""


class SinkError(TailwatchError):
    """The receiver takes nothing now. The message is logged and stored, so it holds no secret."""

    def __init__(self, reason: str, retry_after: float = 0) -> None:
        """`retry_after` is the least wait in seconds; infinite disables the sink."""
        super().__init__(reason)
        self.retry_after = retry_after


class RefusedError(SinkError):
    """The receiver turned these alerts down, and may well take others."""


def reason_of(error: Exception) -> str:
    return str(error) if isinstance(error, TailwatchError) else f"unexpected {type(error).__name__}"
