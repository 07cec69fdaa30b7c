"""The faults of release 0.1.0 that left other results than a rebuild now gives."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.series.plan import Plan


@dataclass(frozen=True, slots=True)
class MendedFault:
    fault: str
    affects: Callable[[Plan], bool]


MENDED_FAULTS = (
    MendedFault(
        "the mean return was not counted for each day of a longer horizon",
        lambda plan: len(plan.horizons) > 1,
    ),
)
