"""VaR, ES and component ES from simulated days."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.arrays import Floats


@dataclass(frozen=True, slots=True)
class SimulatedTail:
    var: Floats
    """[level]"""
    components: Floats
    """[level, member]"""
    errors: Floats
    """[level, member]: the standard error of each component."""
    outcomes: Floats
    """[draw]: the portfolio's value."""

    def pit(self, value: float) -> float:
        """The mid-rank of `value` among the draws, which is never 0 or 1."""
        below, up_to = np.count_nonzero(self.outcomes < value), np.count_nonzero(self.outcomes <= value)
        return float(below + up_to + 1) / (2 * (len(self.outcomes) + 1))


def simulated_tail(shocks: Floats, exposures: Floats, levels: tuple[float, ...]) -> SimulatedTail:
    """The tail of Σ exposure(i) × shock(i), from independent draws of the shocks, [member, draw].

    Component i is the mean of member i's loss X on the worst N p draws. The VaR is estimated too, so the
    variance of that mean is Var[(X - E[X | L = VaR]) 1{L ≥ VaR}] / (N p²).
    """
    draws = shocks.shape[1]
    outcomes = exposures[0] * shocks[0]
    for exposure, shock in zip(exposures[1:], shocks[1:], strict=True):
        outcomes += exposure * shock
    sizes = [round(draws * (1 - level), 6) for level in levels]
    keep = min(draws, int(1.25 * max(sizes)) + 2)
    worst = np.flatnonzero(outcomes <= np.partition(outcomes, keep - 1)[keep - 1])
    worst = worst[np.argsort(outcomes[worst], kind="stable")[:keep]]
    losses = -exposures[:, None] * shocks[:, worst]
    var = np.empty(len(levels))
    components, errors = np.empty((2, len(levels), len(exposures)))
    for index, size in enumerate(sizes):
        whole = math.floor(size)
        # The draw at which `pit` crosses p, so that a breach is just a PIT below p.
        var[index] = -outcomes[worst[math.ceil(size + size / draws - 0.5) - 1]]
        components[index] = (losses[:, :whole].sum(axis=1) + (size - whole) * losses[:, whole]) / size
        at_var = losses[:, whole - whole // 4 : whole + whole // 4 + 1].mean(axis=1)
        excess = losses[:, :whole] - at_var[:, None]
        spread = (excess * excess).sum(axis=1) - excess.sum(axis=1) ** 2 / draws
        errors[index] = np.sqrt(np.maximum(spread, 0)) / size
    return SimulatedTail(var, components, errors, outcomes)
