"""Which exchange rates turn one currency into another."""

from collections.abc import Mapping
from dataclasses import dataclass

_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
"""The minor units in which some exchanges quote."""


@dataclass(frozen=True, slots=True)
class Leg:
    series: str
    is_inverse: bool
    """Whether money is divided by the series' price, not multiplied."""


@dataclass(frozen=True, slots=True)
class Conversion:
    legs: tuple[Leg, ...] = ()
    scale: float = 1.0


def conversion(own: str, base: str, pairs: Mapping[str, str]) -> Conversion | None:
    """By the fewest of `pairs`, in which EURUSD names the series of the euro's price in dollars."""
    scale = (0.01 if own in _HUNDREDTHS else 1.0) * (100.0 if base in _HUNDREDTHS else 1.0)
    start, goal = (_HUNDREDTHS.get(code, code.upper()) for code in (own, base))
    routes: dict[str, tuple[Leg, ...]] = {start: ()}
    reached = [start]
    for currency in reached:
        for pair, series in sorted(pairs.items()):
            for source, target, is_inverse in ((pair[:3], pair[3:], False), (pair[3:], pair[:3], True)):
                if source == currency and target not in routes:
                    routes[target] = (*routes[currency], Leg(series, is_inverse))
                    reached.append(target)
    return Conversion(routes[goal], scale) if goal in routes else None
