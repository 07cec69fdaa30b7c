"""The mean of several models' forecasts."""

from collections.abc import Sequence
from types import GenericAlias

from monitor.compiled import kernel
from monitor.models.base import Fit, Forecasts, SeriesModel, Target, Window, restart_on
from monitor.models.scaling import grid_of
from monitor.models.state import pack, unpack
from monitor.models.windows import longest, packed
from schemas.arrays import Floats, Ints


@kernel
def _absorb(mean: Floats, other: Floats, share: float) -> None:
    for i in range(len(mean)):
        mean[i] = (1 - share) * mean[i] + share * other[i]


@kernel
def _align(pit: Floats, outcomes: Floats, var: Floats, one_day: int, tails: Floats) -> None:
    """Move each PIT to the side of each tail probability on which its outcome fell of that level's VaR."""
    for i in range(len(pit)):
        for j in range(len(tails)):
            if outcomes[i] < -var[i, one_day, j]:
                pit[i] = min(pit[i], tails[j] * (1 - 1e-9))
            elif pit[i] < tails[j]:
                pit[i] = tails[j]


class Blend:
    """VaR, ES and volatility are the members' means. So is the PIT, made to agree with the mean VaR."""

    def __init__(self, members: Sequence[SeriesModel], target: Target) -> None:
        self._members, self._tails = members, grid_of(target).tails
        self._one_day = target.horizons.index(1) if 1 in target.horizons else None
        self.lookback = longest(*(member.lookback for member in members))
        self.reach = longest(*(member.reach for member in members))

    def advance(self, window: Window) -> Forecasts:
        blend = self._members[0].advance(window)
        for count, member in enumerate(self._members[1:], start=2):
            other, share = member.advance(window), 1 / count
            _absorb(blend.var.reshape(-1), other.var.reshape(-1), share)
            _absorb(blend.es.reshape(-1), other.es.reshape(-1), share)
            _absorb(blend.volatility, other.volatility, share)
            _absorb(blend.pit, other.pit, share)
            if other.fits:
                blend.fits = sorted(blend.fits + other.fits, key=lambda fit: fit.day)
        if self._one_day is not None:
            _align(blend.pit, packed(window.outcomes), blend.var, self._one_day, self._tails)
        return blend

    def restart(self, days: Ints, values: Floats, seen: int) -> list[Fit]:
        return [fit for member in self._members for fit in restart_on(member, days, values, seen)]

    def save(self) -> bytes:
        return pack([member.save() for member in self._members])

    def load(self, state: bytes) -> None:
        one_each = GenericAlias(tuple, (bytes,) * len(self._members))
        for member, saved in zip(self._members, unpack(state, one_each), strict=True):
            member.load(saved)
