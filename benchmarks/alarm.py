"""False alarms and delays of `model_failure`, on seeded simulations.

    python benchmarks/alarm.py [--series 4000]

Exits with 1 if a false-alarm rate exceeds its setting, or if the alarm is not a quarter quicker than
the Basel red zone when normal volatility is 25% above the forecast.
"""

import argparse
import sys
from dataclasses import dataclass

import numpy as np
from scipy import stats

from monitor.backtests.alarm import AlarmState, watch
from monitor.backtests.traffic_light import BASEL_WINDOW, thresholds
from schemas.alarm import AlarmSettings

SEED = 1996
TEN_YEARS = 2520
DEFAULT = AlarmSettings()


@dataclass(frozen=True)
class Feed:
    """The levels at which a feed reports VaR and ES."""

    var: tuple[float, ...]
    es: tuple[float, ...] = ()

    def __str__(self):
        parts = (("VaR", self.var), ("ES", self.es))
        return "; ".join(f"{name} {', '.join(f'{c:.1%}' for c in at)}" for name, at in parts if at)


FRTB = Feed((0.99, 0.975), (0.975,))
FEEDS = (
    FRTB,
    Feed((0.99, 0.975), (0.99, 0.975)),
    Feed((0.99, 0.975)),
    Feed((0.975,), (0.975,)),
    Feed((0.975,)),
    Feed((0.99,)),
    Feed((0.95,), (0.95,)),
    Feed((0.999,)),
)
SHAPES = {"normal": stats.norm(), "t(5)": stats.t(5), "t(3)": stats.t(3)}


def forecasts(feed, shape, days):
    """The shape's true VaR and ES. E-values have no unit, so a constant volatility loses nothing."""
    var = shape.ppf(feed.var)
    es = [
        shape.expect(lb=v, conditional=True) if level in feed.es else np.nan
        for level, v in zip(feed.var, var, strict=True)
    ]
    return np.tile(var, (days, 1)), np.tile(es, (days, 1))


def false_alarms(feed, shape, series, settings=DEFAULT):
    """The share of series with correct forecasts that raise the alarm in ten years."""
    returns = shape.rvs((series, TEN_YEARS), random_state=np.random.default_rng(SEED))
    var, es = forecasts(feed, shape, TEN_YEARS)
    return np.mean([bool(watch(AlarmState(), row, var, es, feed.var, settings)[1]) for row in returns])


def median_delays(feed, shape, series, scale, good_days=0):
    """Days until the alarm, and until the red zone, once volatility is `scale` times the forecast."""
    days = good_days + 2 * TEN_YEARS
    rng = np.random.default_rng(SEED + 1)
    var, es = forecasts(feed, shape, days)
    red, var_99 = thresholds(BASEL_WINDOW, 0.99).red, shape.ppf(0.99)
    delays = []
    for _ in range(series):
        returns = shape.rvs(days, random_state=rng)
        returns[good_days:] *= scale
        _, changes = watch(AlarmState(), returns, var, es, feed.var, DEFAULT)
        counts = np.convolve(returns < -var_99, np.ones(BASEL_WINDOW))[:days]
        alarms = [change.index for change in changes if change.firing]
        delays.append([_first(found, good_days) for found in (alarms, np.flatnonzero(counts >= red))])
    return np.median(delays, axis=0)


def median_recovery(series):
    """Days until a firing alarm resolves, once the forecasts are right again."""
    shape, rng = SHAPES["normal"], np.random.default_rng(SEED + 2)
    var, es = forecasts(FRTB, shape, TEN_YEARS)
    firing, _ = watch(AlarmState(), np.full(TEN_YEARS, -10.0), var, es, FRTB.var, DEFAULT)
    runs = (watch(firing, rng.standard_normal(TEN_YEARS), var, es, FRTB.var, DEFAULT) for _ in range(series))
    return np.median([_first([change.index for change in changes], 0) for _, changes in runs])


def _first(days, start):
    return next((day - start + 1 for day in days if day >= start), np.inf)


def _row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def _header(title, *cells):
    print(f"\n{title}\n")
    _row(*cells)
    print("|---" * len(cells) + "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=4000, help="simulated series for each figure")
    series = parser.parse_args().series
    met = True

    _header("False alarms in ten years, default setting", "Forecasts", *SHAPES)
    for feed in FEEDS:
        rates = [false_alarms(feed, shape, series) for shape in SHAPES.values()]
        met &= max(rates) <= DEFAULT.false_alarm_rate
        _row(feed, *(f"{rate:.1%}" for rate in rates))

    _header(f"False alarms in ten years, other settings ({FRTB})", "false_alarm_rate", *SHAPES)
    for setting in (0.01, 0.2, 0.5):
        rates = [
            false_alarms(FRTB, shape, series, AlarmSettings(false_alarm_rate=setting))
            for shape in SHAPES.values()
        ]
        met &= max(rates) <= setting
        _row(setting, *(f"{rate:.1%}" for rate in rates))

    _header(
        "Median delay in days", "Forecasts", "Returns", "Volatility", "From", "Alarm", "Red zone", "Saved"
    )
    for feed, name, scale, good_days in (
        (FRTB, "normal", 1.25, 0),
        (FRTB, "normal", 1.25, TEN_YEARS),
        (FRTB, "normal", 1.5, 0),
        (FRTB, "normal", 2.0, 0),
        (FRTB, "t(5)", 1.25, 0),
        (Feed((0.99,)), "normal", 1.25, 0),
    ):
        alarm, red = median_delays(feed, SHAPES[name], series, scale, good_days)
        if (feed, name, scale) == (FRTB, "normal", 1.25):
            met &= alarm <= 0.75 * red
        start = "year 11" if good_days else "day 1"
        _row(feed, name, f"+{scale - 1:.0%}", start, f"{alarm:.0f}", f"{red:.0f}", f"{1 - alarm / red:.0%}")

    print(f"\nMedian days until the alarm resolves after a repair: {median_recovery(series):.0f}")
    print("Targets met." if met else "A target is missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
