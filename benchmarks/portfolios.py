"""Out-of-sample backtest of the portfolio models on an equal-weight portfolio, as a Markdown table.

    python benchmarks/portfolios.py PRICES.csv [MEMBER ...]

The file has dates in its first column and a column of adjusted prices for each member.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2, independence_lr, kupiec_lr
from monitor.backtests.scores import pinball_loss
from monitor.models.base import Forecasts, Target, Window
from monitor.models.registry import build_model
from monitor.portfolio.registry import build_joint_model
from schemas.arrays import Floats
from schemas.joint_models import Dcc, GasVine, JointModelSettings, Vine
from schemas.models import Ewma, Historical, ModelSettings

MEMBERS = ("EFA", "GLD", "HYG", "SPY", "TLT")
LEVELS = (0.99, 0.975, 0.95)
MODELS: dict[str, ModelSettings | JointModelSettings] = {
    "historical": Historical(),
    "ewma": Ewma(),
    "dcc": Dcc(),
    "vine": Vine(),
    "gas-vine": GasVine(),
    "skewed-vine": Vine(volatility="gjr", tail="skew-t"),
}


def run(name: str, window: Window, members: tuple[str, ...]) -> Forecasts:
    settings, target = MODELS[name], Target("etfs", name, "return", LEVELS, (1,), members)
    if isinstance(settings, JointModelSettings):
        return build_joint_model(settings, target).advance(window)
    return build_model(settings, target).advance(window)


def figures(realized: Floats, var: Floats, es: Floats, historical: Floats, level: float) -> list[str]:
    hits = realized < -var
    count = kupiec_lr(len(hits), int(hits.sum()), 1 - level)
    order = independence_lr(*np.bincount(2 * hits[:-1] + hits[1:], minlength=4).tolist())
    p_values = (chi2_p1(count), chi2_p1(order), chi2_p2(count + order))
    return [
        f"{hits.mean():.2%}",
        *("<0.001" if p < 0.001 else f"{p:.3f}" for p in p_values),
        f"{1e4 * pinball_loss(realized, var, level).mean():.3f}",
        f"{-realized[hits].mean() / es[hits].mean():.2f}",
        f"{np.median(var / historical):.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prices", type=Path)
    parser.add_argument("members", nargs="*", default=MEMBERS)
    arguments = parser.parse_args()
    names = tuple(sorted(arguments.members))
    returns = pd.read_csv(arguments.prices, index_col=0, parse_dates=True)[list(names)].pct_change().dropna()
    members, days = returns.to_numpy(), returns.index.to_numpy("datetime64[D]").astype(np.int64)
    weights = np.full((len(days) + 1, len(names)), 1 / len(names))
    window = Window(days, members @ weights[0], 0, 0, members, weights)

    forecasts, costs = {}, []
    for name in MODELS:
        began = time.process_time()
        found = forecasts[name] = run(name, window, names)
        refused = sum(not fit.accepted for fit in found.fits)
        costs.append(
            f"{name}: {time.process_time() - began:.1f} s CPU, {len(found.fits)} fits, {refused} refused"
        )

    rows = slice(max(int(np.isnan(each.volatility).sum()) for each in forecasts.values()), len(days))
    tested = returns.index[rows]
    print(f"{', '.join(names)}: {len(tested):,} days, {tested[0]:%Y-%m-%d} to {tested[-1]:%Y-%m-%d}\n")
    print("| Level | Model | Breaches | Kupiec p | Independence p | Cond. coverage p ", end="")
    print("| Pinball, bp | ES ratio | VaR / historical |\n|---|---|" + "--:|" * 7)
    for index, level in enumerate(LEVELS):
        baseline = forecasts["historical"].var[rows, 0, index]
        for name, found in forecasts.items():
            var, es = found.var[rows, 0, index], found.es[rows, 0, index]
            cells = figures(window.values[rows], var, es, baseline, level)
            print(f"| {100 * level:g}% | `{name}` | {' | '.join(cells)} |")
    print("", *costs, sep="\n")


if __name__ == "__main__":
    main()
