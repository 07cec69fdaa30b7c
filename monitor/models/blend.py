"""The mean of several models' forecasts."""

from collections.abc import Sequence

import numpy as np

from monitor.compiled import kernel
from monitor.models.base import Forecasts, Model, Target, Window
from monitor.models.scaling import Grid
from monitor.models.state import pack, unpack
from monitor.models.windows import packed
from schemas.arrays import Floats


@kernel
def _align(pit: Floats, outcomes: Floats, var: Floats, tails: Floats) -> None:
    """Move each PIT to the side of each tail probability on which its outcome fell of that level's VaR."""
    for i in range(len(pit)):
        for j in range(len(tails)):
            if outcomes[i] < -var[i, 0, j]:
                pit[i] = min(pit[i], tails[j] * (1 - 1e-9))
            elif pit[i] < tails[j]:
                pit[i] = tails[j]


class Blend:
    """VaR, ES and volatility are the members' means. So is the PIT, made to agree with the mean VaR."""

    def __init__(self, members: Sequence[Model], target: Target) -> None:
        self._members, self._tails = members, Grid(target).tails
        self._one_day = target.horizons.index(1) if 1 in target.horizons else None
        lookbacks = [member.lookback for member in members]
        self.lookback = None if None in lookbacks else max(filter(None, lookbacks))

    def advance(self, window: Window) -> Forecasts:
        first, *others = [member.advance(window) for member in self._members]
        var, es, volatility, pit, fits = first.var, first.es, first.volatility, first.pit, first.fits
        for other in others:
            var, es, fits = var + other.var, es + other.es, fits + other.fits
            volatility, pit = volatility + other.volatility, pit + other.pit
        count = float(len(self._members))
        fits.sort(key=lambda fit: fit.day)
        blend = Forecasts(var / count, es / count, volatility / count, pit / count, fits)
        if self._one_day is not None:
            one_day = np.ascontiguousarray(blend.var[:, self._one_day : self._one_day + 1])
            _align(blend.pit, packed(window.values[window.start :]), one_day, self._tails)
        return blend

    def save(self) -> bytes:
        return pack([member.save() for member in self._members])

    def load(self, state: bytes) -> None:
        for member, saved in zip(self._members, unpack(state, list[bytes]), strict=True):
            member.load(saved)
