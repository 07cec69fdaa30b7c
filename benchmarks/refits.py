"""Rolling refits on 1,000-day windows of real returns, beside `arch` and `scivol`.

    python -m benchmarks.refits [--every 20]

Tailwatch refits every 21 days through every series, first fits and retries included. The peers fit every
`--every`-th of those windows, in percent as their manuals advise. All times are CPU time on one thread.
Exits with 1 if a target is missed. `pip install scivol` adds that peer.
"""

import argparse
import importlib
import importlib.util
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from arch import arch_model

from benchmarks.real_series import main_set
from monitor.models.garch.estimation import estimate
from monitor.models.garch.spec import GarchSpec
from schemas.arrays import Floats

WINDOW, STEP = 1000, 21
SPEED_TARGETS = {"garch": {"arch": 50, "scivol": 5}, "gjr": {"arch": 50, "scivol": 5}, "egarch": {"arch": 20}}
LOGLIK_SLACK, LOGLIK_SHARE = 0.01, 0.99


def timed(function: Callable[..., Any], *arguments: object) -> tuple[float, Any]:
    start = time.thread_time()
    result = function(*arguments)
    return time.thread_time() - start, result


def fit_arch(spec: GarchSpec, window: Floats) -> float:
    volatility = "EGARCH" if spec.logarithmic else "GARCH"
    model = arch_model(window, vol=volatility, o=spec.orders[1], dist="t", rescale=False)
    return float(model.fit(disp="off", show_warning=False).loglikelihood)


def fit_scivol(spec: GarchSpec, window: Floats) -> None:
    """It has no constant mean, so it gets centred returns and one parameter fewer to find."""
    scivol = importlib.import_module("scivol")
    volatility = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[spec.filter]
    (volatility(1, 1) + scivol.StudentT()).fit(window - window.mean())


def measure(spec: GarchSpec, series: list[Floats], every: int) -> tuple[dict[str, list[float]], Floats]:
    """Seconds for each fit, by library; and how far our log-likelihood is above `arch`'s."""
    peers = {"arch": fit_arch} | ({"scivol": fit_scivol} if importlib.util.find_spec("scivol") else {})
    for fit in (estimate, *peers.values()):
        fit(spec, series[0][:WINDOW])  # imports and compiles
    seconds: dict[str, list[float]] = {name: [] for name in ("tailwatch", *peers)}
    leads = []
    for returns in series:
        last = None
        for stop in range(WINDOW, len(returns) + 1, STEP):
            window = returns[stop - WINDOW : stop]
            took, outcome = timed(estimate, spec, window, last)
            seconds["tailwatch"].append(took)
            last = outcome.fit
            if len(seconds["tailwatch"]) % every == 0:
                results = {name: timed(fit, spec, window) for name, fit in peers.items()}
                for name, (took, _) in results.items():
                    seconds[name].append(took)
                leads.append(outcome.loglik - results["arch"][1] if outcome.accepted else -np.inf)
    return seconds, np.array(leads)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--every", type=int, default=20, help="the peers fit one window in this many")
    every = parser.parse_args().every
    warnings.simplefilter("ignore")
    series, misses = [100 * returns for returns in main_set().values()], []
    print(f"{len(series)} series\n")
    print("| Model | Library | Fits | Median ms | Mean ms | Times Tailwatch's median | Times its mean |")
    print("|---|---|--:|--:|--:|--:|--:|")
    notes = []
    for name, targets in SPEED_TARGETS.items():
        spec = GarchSpec(name, "t")
        seconds, leads = measure(spec, series, every)
        for library, times in seconds.items():
            by_median, by_mean = (f(times) / f(seconds["tailwatch"]) for f in (np.median, np.mean))
            print(
                f"| {spec.label} | {library} | {len(times):,} | {1e3 * np.median(times):.3f} "
                f"| {1e3 * np.mean(times):.3f} | {by_median:.1f} | {by_mean:.1f} |",
                flush=True,
            )
            if by_median < targets.get(library, 0):
                misses.append(f"{spec.label} is not {targets[library]} times as fast as {library}")
        share = np.mean(leads > -LOGLIK_SLACK)
        notes.append(
            f"{spec.label}: log-likelihood no more than {LOGLIK_SLACK} below arch's on {share:.1%} of "
            f"{len(leads)} windows, and more than that above it on {np.mean(leads > LOGLIK_SLACK):.1%}"
        )
        # On some windows arch's EGARCH is not invertible, and such a fit is refused however likely it is.
        if share < LOGLIK_SHARE and not spec.logarithmic:
            misses.append(f"{spec.label} falls below arch's log-likelihood too often")
    print("", *notes, *(f"Missed: {miss}" for miss in misses), sep="\n")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
