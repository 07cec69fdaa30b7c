"""Hansen, Lunde and Nason's model confidence set: the models that cannot be told from the best."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from monitor.backtests.result import NotComputableError
from monitor.backtests.scores import MIN_DAYS
from schemas.arrays import Floats

RESAMPLES = 1000
_ROUNDING = 1e-10


def confidence_p_values(losses: Mapping[str, Floats], seed: int) -> dict[str, float]:
    """Each model's p-value: it is in the set at any significance below that. Losses are of the same days.

    The range statistic on a stationary bootstrap with blocks of √n days. It gives what `arch.bootstrap.MCS`
    gives for the same seed, whose import alone takes longer than `backtest` takes to run.
    """
    if len(losses) < 2:
        raise NotComputableError("there is no other model")
    table = np.column_stack(list(losses.values()))
    if len(table) < MIN_DAYS:
        raise NotComputableError(f"it needs at least {MIN_DAYS} days, and the models share {len(table)}")
    table = table / (np.abs(table).max() or 1.0)
    # The statistic divides by the spread of each difference, so models that score alike enter as one.
    twins = [int(np.argmax(np.abs(table.T - daily).max(axis=1) <= _ROUNDING)) for daily in table.T]
    distinct = sorted(set(twins))
    if len(distinct) == 1:
        return dict.fromkeys(losses, 1.0)
    if any(np.ptp(table[:, i] - table[:, j]) <= _ROUNDING for i, j in itertools.combinations(distinct, 2)):
        raise NotComputableError("the difference in two models' scores does not vary")
    found = dict(zip(distinct, _eliminate(table[:, distinct], seed).tolist(), strict=True))
    return {name: found[twin] for name, twin in zip(losses, twins, strict=True)}


def _eliminate(table: Floats, seed: int) -> Floats:
    """Drop the model with the greatest standardised excess loss over another, until one is left.

    A model's p-value is the greatest of those of the rounds up to its own. `table` is [day, model].
    """
    means = table.mean(axis=0)
    errors = _resampled_means(table - means, seed)
    null = errors[:, :, None] - errors[:, None, :]
    spread = np.sqrt(np.mean(null**2, axis=0)) + np.eye(len(means))
    excess, null = (means[:, None] - means) / spread, null / spread
    p_values, left, greatest = np.ones(len(means)), list(range(len(means))), 0.0
    while len(left) > 1:
        worst = excess[np.ix_(left, left)].max(axis=1)
        greatest = max(greatest, float(np.mean(null[:, left][:, :, left].max(axis=(1, 2)) > worst.max())))
        p_values[left.pop(int(worst.argmax()))] = greatest
    return p_values


def _resampled_means(table: Floats, seed: int) -> Floats:
    """[resample, model]. Each day starts a block at a random place with chance 1/√n; blocks wrap round."""
    rng, n = np.random.default_rng(seed), len(table)
    sums = np.cumsum(np.vstack((np.zeros_like(table[0]), table, table)), axis=0)
    means = np.empty((RESAMPLES, table.shape[1]))
    for mean in means:
        places, starts = rng.integers(n, size=n), rng.random(n) <= 1 / math.isqrt(n)
        starts[0] = True
        edges = np.append(np.flatnonzero(starts), n)
        first = places[edges[:-1]]
        mean[:] = (sums[first + edges[1:] - edges[:-1]] - sums[first]).sum(axis=0) / n
    return means
