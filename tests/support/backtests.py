"""Samples for the tests of backtests."""

import json
from functools import cache

import numpy as np
from scipy import stats

from monitor.backtests.sample import Sample
from tests.support.data import shared_file

R_CASES = [f"{kind}_{n}" for n in (250, 1000) for kind in ("correct", "underestimated", "static")]


def sample_of(realized, var, level=0.99, es=np.nan, volatility=np.nan, pit=np.nan, **options):
    realized, var, es, volatility, pit = np.broadcast_arrays(
        np.asarray(realized, dtype=float), var, es, volatility, pit
    )
    return Sample(level=level, realized=realized, var=var, es=es, volatility=volatility, pit=pit, **options)


def with_breaches(n, days, level=0.99, **options):
    realized = np.zeros(n)
    realized[list(days)] = -2.0
    return sample_of(realized, 1.0, level, **options)


@cache
def true_var_es(level, degrees=None):
    """By numerical integration, for a standard normal or Student-t."""
    shape = stats.t(degrees) if degrees else stats.norm()
    var = shape.ppf(level)
    return var, shape.expect(lb=var, conditional=True)


def drawn(n, level=0.975, degrees=None, scale=1.0, seed=0, **options):
    """Forecasts with a moving volatility, and returns `scale` times as wide as they say."""
    rng = np.random.default_rng(seed)
    shocks = scale * (rng.standard_t(degrees, n) if degrees else rng.standard_normal(n))
    pit = stats.t.cdf(shocks, degrees) if degrees else stats.norm.cdf(shocks)
    volatility = 0.01 * np.exp(0.5 * np.sin(np.arange(n) / 40))
    var, es = true_var_es(level, degrees)
    return sample_of(
        volatility * shocks, volatility * var, level, volatility * es, volatility, pit, **options
    )


def r_case(name):
    """Paths, and what R's rugarch, GAS, esback and forecast print for them, from the `vetted` package."""
    paths, oracle = (
        json.loads(shared_file(f"reference/vetted_backtest_{part}.json").read_text())
        for part in ("fixtures", "oracle")
    )
    return {key: np.array(values) for key, values in paths[name].items()}, oracle.get(name, oracle["dm"])
