"""Has a recomputation go on from what the alert log says, which may have been raised under other settings.

A recomputation runs under today's limits and primary, and its alerts count only from the corrected day.
A condition that it found firing earlier would else never be told, and one that the log has firing would
never be resolved.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from monitor.backtests.traffic_light import ZONES
from monitor.series.memory import LIMITS, Memory
from schemas.alerts import Alert

_ZONE = "zone"
_FIRING_OR_NOT = ("coverage", "clustering", "model_failure", "tiny_var", *LIMITS)
CONDITIONS = (_ZONE, *_FIRING_OR_NOT)
"""Those that depend on such settings."""


@dataclass(frozen=True, slots=True)
class Told:
    before: int
    latest: Mapping[str, Alert]
    """By condition: the last alert that stands for the days `before`."""

    def bring_into_line(self, memory: Memory) -> None:
        """Call it between those days and the rest. Under unchanged settings it changes nothing."""
        zone = ZONES.index(self.latest[_ZONE].payload["to"]) if _ZONE in self.latest else 0
        if zone != memory.zone:
            memory.zone, memory.review_due = zone, True
        for condition in _FIRING_OR_NOT:
            alert = self.latest.get(condition)
            if alert and alert.is_firing and condition not in memory.firing:
                memory.firing.append(condition)
                memory.rules.severities[condition] = alert.severity
            elif not (alert and alert.is_firing) and condition in memory.firing:
                memory.firing.remove(condition)
                memory.rules.severities.pop(condition, None)
                memory.rules.limits.pop(condition, None)
