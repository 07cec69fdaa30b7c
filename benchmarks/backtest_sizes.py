"""How often each backtest rejects correct forecasts at the 5% level, on seeded simulations.

    python benchmarks/backtest_sizes.py [--samples 2000]

Each cell gives the rate by `p_value`, then in brackets by `asymptotic_p`, among the samples on which
the test can be computed.
"""

import argparse

import numpy as np
from scipy import stats

from monitor.backtests.sample import Sample
from monitor.backtests.suite import SIGNIFICANCE, TESTS, run_tests

SEED = 1996
CASES = {
    "250 days, 99%, normal": (250, 0.99, stats.norm()),
    "250 days, 97.5%, t(5)": (250, 0.975, stats.t(5)),
    "1,000 days, 97.5%, t(5)": (1000, 0.975, stats.t(5)),
    "1,000 days, 97.5%, Laplace": (1000, 0.975, stats.laplace()),
}


def correct_samples(n, level, shape, count):
    """Volatility follows past returns, as a real model's does, and the forecasts know it."""
    shocks = shape.rvs((count, n), random_state=np.random.default_rng(SEED))
    variances = np.ones((count, n))
    for day in range(1, n):
        variances[:, day] = (
            0.02 + (0.08 * shocks[:, day - 1] ** 2 / shape.var() + 0.9) * variances[:, day - 1]
        )
    var = shape.ppf(level)
    es = shape.expect(lb=var, conditional=True)
    for seed, (shock, volatility) in enumerate(zip(shocks, np.sqrt(variances), strict=True)):
        yield Sample(
            level=level,
            realized=volatility * shock,
            var=volatility * var,
            es=volatility * es,
            volatility=volatility,
            pit=shape.cdf(shock),
            simulations=199,
            seed=seed,
        )


def cell(results):
    computed = [result for result in results if result.reason is None]
    rate = f"{np.mean([result.rejected for result in computed]):.1%}"
    if computed[0].asymptotic_p is None:
        return rate
    return f"{rate} ({np.mean([result.asymptotic_p <= SIGNIFICANCE for result in computed]):.1%})"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=2000, help="simulated samples for each column")
    count = parser.parse_args().samples
    columns = [[run_tests(sample) for sample in correct_samples(*case, count)] for case in CASES.values()]
    print("| Test |", " | ".join(CASES), "|")
    print("|---" * (len(CASES) + 1) + "|")
    for name in TESTS:
        print(f"| `{name}` |", " | ".join(cell([run[name] for run in runs]) for runs in columns), "|")


if __name__ == "__main__":
    main()
