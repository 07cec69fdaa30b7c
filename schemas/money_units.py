"""The unit of a P&L, where a header such as "P&L (USD 000s)" states it."""

from dataclasses import dataclass

_SCALES = {1.0: "whole units", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}


@dataclass(frozen=True, slots=True)
class MoneyUnit:
    scale: float
    """What the number 1 stands for."""
    currency: str | None = None

    def contradicts(self, other: "MoneyUnit") -> bool:
        return self.scale != other.scale or len({self.currency, other.currency} - {None}) > 1

    def __str__(self) -> str:
        scale = _SCALES.get(self.scale, f"units of {self.scale:,.0f}")
        return f"{scale} of {self.currency}" if self.currency else scale
