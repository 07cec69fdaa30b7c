"""Tails turn a window of residuals into a distribution. Those here need no estimation of their own."""

from collections.abc import Callable, Mapping
from typing import Protocol

from monitor.models.distributions import Distribution, Empirical, parametric
from monitor.models.filters import Estimate
from schemas.arrays import Floats

Residuals = Callable[[], Floats]
"""Gives the window's residuals, which cost a pass of the filter and which not every tail needs."""


class Tail(Protocol):
    """Holds no state: the model keeps the parameters."""

    def estimate(self, residuals: Residuals) -> Estimate:
        return Estimate()

    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        """`parameters` are those in force, of the filter and of this tail."""


class JointTail(Tail):
    """A normal, t or skew-t whose shape the filter estimates along with its own parameters."""

    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        return parametric(parameters)


class EmpiricalTail(Tail):
    def distribution(self, parameters: Mapping[str, float], residuals: Residuals) -> Distribution:
        return Empirical(residuals())
