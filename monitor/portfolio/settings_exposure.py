"""The exposure of a composition whose holdings are in the settings."""

from typing import Any

import numpy as np

from monitor.portfolio.exposure import Exposure


class SettingsExposure:
    def __init__(self, composition: Any) -> None:
        self._composition = composition

    def lead_in(self) -> Any:
        return np.empty(0, np.int64)

    def exposure(self, days: Any, new: int) -> Exposure:
        own = self._composition
        names = sorted({name for held in own.schedule.holdings for name in held})
        weekday = (days + 3) % 7
        weekends = np.cumsum(weekday > 4)
        quiet = weekends == np.append(np.zeros(7), weekends)[: len(days)]
        following = days + np.where((weekday == 4) & quiet, 3, 1)
        table = np.array([[held.get(name, np.nan) for name in names] for held in own.schedule.holdings])
        weights, upcoming = (
            table[np.searchsorted(own.schedule.change_days, each, "right")]
            for each in (days[len(days) - new :], following[-max(new, 1) :])
        )
        members = np.column_stack([own._aligned(name, days) for name in names])
        return Exposure(tuple(names), members, weights, upcoming, "pnl" not in own._units.values())


def exposed(composition: Any) -> Any:
    return (
        composition
        if composition is None or hasattr(composition, "lead_in")
        else SettingsExposure(composition)
    )
