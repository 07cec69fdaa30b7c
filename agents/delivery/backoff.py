"""How long to wait after a failure."""

import logging
import math

from agents.delivery.sinks.base import SinkError, reason_of
from monitor.store.outbox import Failure

log = logging.getLogger("tailwatch.relay")


def back_off(error: Exception, failures: int, longest: float) -> Failure:
    """One second after the first failure, then twice as long each time; more if the receiver asks."""
    asked = error.retry_after if isinstance(error, SinkError) else 0
    return Failure(reason_of(error), max(min(2.0 ** min(failures, 30), longest), asked))


def report(sink: str, failure: Failure | None, failures_before: int) -> None:
    """A sink that stays away is reported ever less often."""
    if failure and (failures_before.bit_count() <= 1 or failure.wait == math.inf):
        retry = f" Next try in {failure.wait:.3g} s." if failure.wait < math.inf else ""
        log.warning("The sink %s failed: %s.%s", sink, failure.error.rstrip("."), retry)
    elif failures_before and not failure:
        log.info("The sink %s works again.", sink)
