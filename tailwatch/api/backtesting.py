"""Backtests of plain arrays.

VaR and ES are positive for a loss, and each is the forecast for the day at the same position.
"""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from monitor.backtests.frtb import DESK_LIMITS, Desk, assess_desk
from monitor.backtests.league import Score, Standing, league_table
from monitor.backtests.overlapping import MAX_HORIZON, OverlappingZone
from monitor.backtests.result import Result
from monitor.backtests.sample import SEED, SIMULATIONS, Sample
from monitor.backtests.suite import SIGNIFICANCE, TESTS
from monitor.backtests.summary import Backtest, summarise, with_overlapping
from monitor.backtests.traffic_light import BASEL_WINDOW
from monitor.suggestions import refuse_unknown
from schemas.errors import InputError
from tailwatch.analysis.backtest_options import BacktestOptions, check_count, check_significance
from tailwatch.api.backtest_inputs import (
    as_losses,
    by_model,
    checked_level,
    daily_columns,
)

__all__ = [
    "TESTS",
    "Backtest",
    "BacktestOptions",
    "Desk",
    "OverlappingZone",
    "Result",
    "Score",
    "Standing",
    "backtest",
    "backtest_desk",
    "compare_models",
]


def backtest(
    realized: ArrayLike,
    var: ArrayLike,
    level: float = 0.99,
    *,
    es: ArrayLike | None = None,
    volatility: ArrayLike | None = None,
    pit: ArrayLike | None = None,
    tests: Collection[str] | None = None,
    significance: float = SIGNIFICANCE,
    simulations: int = SIMULATIONS,
    seed: int = SEED,
    horizon: int = 1,
) -> Backtest:
    """Run every test, or those named, on returns or P&L. Days that lack `realized` or `var` are left out.

    `pit` is the forecast distribution function at the value that came. A test that lacks an input, or
    has too few breaches, gives its reason in place of a p-value.

    With a `horizon` of h days, give the h-day period that ends on each day. The tests take every h-th,
    from the first, and `overlapping` judges them all.
    """
    level = checked_level(level)
    check_count("horizon", horizon)
    if not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"`horizon` is {horizon}; it must be from 1 to {MAX_HORIZON:,} days.")
    if var is None:
        raise InputError("`var` is needed: ES can only be tested beside the VaR of its level.")
    options = BacktestOptions(tests=tests, significance=significance, simulations=simulations, seed=seed)
    columns = daily_columns(
        {"realized": realized, "var": var, "es": es, "volatility": volatility, "pit": pit}
    )
    if ((columns["pit"] < 0) | (columns["pit"] > 1)).any():
        raise InputError("`pit` must lie between 0 and 1: it is the forecast chance of a lower value.")
    for name in ("var", "es"):
        columns[name] = as_losses(name, columns[name])
    days = ~(np.isnan(columns["realized"]) | np.isnan(columns["var"]))
    apart = days & (np.arange(len(days)) % horizon == 0)
    complete = {name: values[apart] for name, values in columns.items()}
    sample = Sample(level=level, simulations=simulations, seed=seed, **complete)
    found = summarise(sample, options.names, significance, horizon=int(horizon))
    return with_overlapping(found, (columns["realized"] < -columns["var"])[days], int(horizon), BASEL_WINDOW)


def compare_models(
    realized: ArrayLike,
    var: Mapping[str, ArrayLike],
    level: float = 0.99,
    *,
    es: Mapping[str, ArrayLike] | None = None,
    primary: str | None = None,
    significance: float = SIGNIFICANCE,
    lags: int | None = None,
    seed: int = SEED,
) -> list[Standing]:
    """The league table, best pinball loss first, on the days that all models forecast.

    `var` and `es` map model names to forecasts; a DataFrame will do. Each model is compared with
    `primary`, by default the first. `lags` is the number of autocovariances in Diebold-Mariano, and
    `seed` that of the model confidence set's bootstrap.
    """
    level = checked_level(level)
    check_significance(significance)
    check_count("seed", seed)
    var, es = by_model("var", var), by_model("es", {} if es is None else es)
    if not var:
        raise InputError("`var` names no model; give a mapping from model names to forecasts.")
    if lags is not None:
        check_count("lags", lags)
    primary = next(iter(var)) if primary is None else primary
    refuse_unknown("model", [primary, *es], var)
    labelled = {f"var[{model!r}]": var[model] for model in var} | {
        f"es[{model!r}]": es[model] for model in es
    }
    columns = daily_columns({"realized": realized, **labelled})
    for label in labelled:
        columns[label] = as_losses(label, columns[label])
    daily_var = {model: columns[f"var[{model!r}]"] for model in var}
    daily_es = {model: columns[f"es[{model!r}]"] for model in es}
    return league_table(columns["realized"], daily_var, daily_es, level, primary, significance, lags, seed)


def backtest_desk(
    actual: ArrayLike,
    *,
    var_99: ArrayLike | None = None,
    var_975: ArrayLike | None = None,
    hypothetical: ArrayLike | None = None,
    risk_theoretical: ArrayLike | None = None,
) -> Desk:
    """The FRTB desk tests. NaN in a P&L or a VaR is an exception. The limits need at most 250 days."""
    given = {
        "actual": actual,
        "hypothetical": hypothetical,
        "risk_theoretical": risk_theoretical,
        "var_99": var_99,
        "var_975": var_975,
    }
    columns = daily_columns(given)
    for name in ("var_99", "var_975"):
        columns[name] = as_losses(name, columns[name])
    pnl = columns.pop("actual")
    others = {name: None if given[name] is None else values for name, values in columns.items()}
    return assess_desk(pnl, **others, limits=DESK_LIMITS)
