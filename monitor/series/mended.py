"""The faults of release 0.1.0 that left other results than a rebuild now gives."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.series.plan import AnyModelSettings, Plan


@dataclass(frozen=True, slots=True)
class MendedFault:
    fault: str
    affects: Callable[[Plan], bool]


def _learns_its_tail(model: AnyModelSettings) -> bool:
    method, tail = model.__struct_config__.tag, getattr(model, "tail", None)
    return method in ("historical", "evt", "recommended") or (
        method in ("ewma", "garch", "gjr", "egarch") and tail in ("empirical", "evt")
    )


MENDED_FAULTS = (
    MendedFault(
        "historical, evt and the filtered tails scaled the mean by the root of a longer horizon",
        lambda plan: len(plan.horizons) > 1 and any(map(_learns_its_tail, plan.models.values())),
    ),
)
