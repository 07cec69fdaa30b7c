"""The traffic light of h-day periods that start on every day, and so overlap.

One bad day lies in h periods, so exceptions come in runs and their count is not binomial. Its
distribution is that for sums of h independent normal days.
"""

from functools import lru_cache

import msgspec
import numpy as np

from monitor.backtests.traffic_light import Thresholds, Zone
from monitor.wording import counted
from schemas.arrays import Bools, Floats, Ints

MAX_HORIZON = 2500
"""The simulated days hold too few runs of exceptions for a longer one."""

_SIMULATED_DAYS, _BATCH_DAYS = 2**25, 2**21
_SEED = 0


class OverlappingZone(msgspec.Struct, frozen=True, kw_only=True):
    """The exceptions of `n` periods, one ending on each day, against limits that allow for the overlap."""

    n: int
    exceptions: int
    expected_exceptions: float
    zone: Zone
    yellow_from: int
    red_from: int
    verdict: str


def overlapping_zone(
    breached: Bools, level: float, horizon: int, period: str = "day"
) -> OverlappingZone | None:
    """None where nothing overlaps: at one day, or with no period."""
    n, exceptions = len(breached), int(np.count_nonzero(breached))
    if horizon == 1 or n == 0:
        return None
    light = overlapping_thresholds(n, level, horizon)
    return OverlappingZone(
        n=n,
        exceptions=exceptions,
        expected_exceptions=round(n * (1 - level), 9),
        zone=light.zone(exceptions),
        yellow_from=light.yellow,
        red_from=light.red,
        verdict=(
            f"{light.zone(exceptions).capitalize()} zone, with {counted(exceptions, 'exception')} in "
            f"{counted(n, f'overlapping {horizon}-{period} period')}; yellow starts at {light.yellow:,} "
            f"and red at {light.red:,}."
        ),
    )


@lru_cache(maxsize=1024)
def overlapping_thresholds(n: int, level: float, horizon: int) -> Thresholds:
    """Yellow starts where the count's CDF reaches 95%, red at 99.99%. No exception is always green."""
    cdf = np.cumsum(_count_distribution(n, level, horizon))
    yellow, red = (max(1, int(np.argmax(cdf >= probability))) for probability in (0.95, 0.9999))
    return Thresholds(yellow=yellow, red=red)


def _count_distribution(n: int, level: float, horizon: int) -> Floats:
    """The chance of each count from 0 to n.

    A 99.99% quantile would take millions of histories of n days. But periods h days apart share no day,
    so after the first few, each further h periods multiply the count's generating function by the same
    factor: G(a + kh) = G(a) (G(a + h) / G(a))^k. Only those two short counts are simulated.
    """
    if n < 4 * horizon:
        return _simulated_distribution(n, level, horizon)
    steps, rest = divmod(n - 2 * horizon, horizon)
    short, longer = (
        np.fft.rfft(_simulated_distribution(blocks * horizon + rest, level, horizon), n + 1)
        for blocks in (2, 3)
    )
    factor = longer / short
    factor /= np.maximum(np.abs(factor), 1)  # it exceeds 1 only by simulation error, which powers would swell
    return np.fft.irfft(short * factor**steps, n + 1)


@lru_cache(maxsize=256)
def _simulated_distribution(n: int, level: float, horizon: int) -> Floats:
    """The share of days, round the simulated circle, on which the last n periods hold each count."""
    entering = _simulated_exceptions(level, horizon)
    leaving = entering + n
    days = np.concatenate((entering, leaving % _SIMULATED_DAYS))
    order = np.argsort(days, kind="stable")
    counts = np.count_nonzero(leaving >= _SIMULATED_DAYS) + np.cumsum(np.where(order < len(entering), 1, -1))
    lasting = np.diff(days[order], append=days.min() + _SIMULATED_DAYS)
    return np.bincount(counts, lasting, n + 1)[: n + 1] / _SIMULATED_DAYS


@lru_cache(maxsize=8)
def _simulated_exceptions(level: float, horizon: int) -> Ints:
    """The days on which an exception ends. VaR is each batch's own quantile, so that their rate is exact."""
    rng, batches = np.random.default_rng(_SEED), []
    for start in range(0, _SIMULATED_DAYS, _BATCH_DAYS):
        walk = np.cumsum(rng.standard_normal(_BATCH_DAYS + horizon))
        sums = walk[horizon:] - walk[:-horizon]
        batches.append(start + np.flatnonzero(sums <= np.quantile(sums, 1 - level)))
    return np.concatenate(batches)
