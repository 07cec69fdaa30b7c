"""Everything the backtests say about one model at one level over one period."""

from collections.abc import Iterable

import msgspec

from monitor.backtests.coverage import Transitions
from monitor.backtests.likelihood_ratios import chi2_p1, chi2_p2, kupiec_lr
from monitor.backtests.overlapping import OverlappingZone, overlapping_zone
from monitor.backtests.result import Result
from monitor.backtests.sample import Sample
from monitor.backtests.suite import run_tests
from monitor.backtests.traffic_light import Zone, basel_multiplier, frtb_multiplier, thresholds
from monitor.wording import counted
from schemas.arrays import Bools


class Backtest(msgspec.Struct, frozen=True, kw_only=True):
    """The figures of the `status` view, with its chi-square p-values, and a result for each test."""

    level: float
    n: int
    exceptions: int
    expected_exceptions: float
    kupiec_lr: float | None = None
    kupiec_p: float | None = None
    ind_lr: float | None = None
    ind_p: float | None = None
    cc_lr: float | None = None
    cc_p: float | None = None
    zone: Zone | None = None
    yellow_from: int | None = None
    red_from: int | None = None
    multiplier: float | None = None
    frtb_multiplier: float | None = None
    verdict: str
    tests: dict[str, Result]
    overlapping: OverlappingZone | None = None
    """Beyond one day: the zone of every period, where all the above rests on every h-th."""
    overlapping_window: OverlappingZone | None = None
    """The same for the last window of those periods."""


def summarise(
    sample: Sample,
    tests: Iterable[str],
    significance: float,
    window: int | None = None,
    horizon: int = 1,
    period: str = "day",
) -> Backtest:
    """The traffic light is that of the sample's own length, or of a `window` that it has yet to fill."""
    n, x, level = sample.n, sample.exceptions, sample.level
    results = run_tests(sample, tests, significance)
    if n == 0:
        verdict = "The period has no forecast to test."
        return Backtest(
            level=level, n=0, exceptions=0, expected_exceptions=0.0, verdict=verdict, tests=results
        )
    window = window or n
    light = thresholds(window, level, n)
    of_count, of_order = kupiec_lr(n, x, sample.p), Transitions.of(sample).lr
    periods = period if horizon == 1 else f"{horizon}-{period} period"
    return Backtest(
        level=level,
        n=n,
        exceptions=x,
        expected_exceptions=round(n * sample.p, 9),
        kupiec_lr=of_count,
        kupiec_p=chi2_p1(of_count),
        ind_lr=of_order,
        ind_p=chi2_p1(of_order),
        cc_lr=of_count + of_order,
        cc_p=chi2_p2(of_count + of_order),
        zone=light.zone(x),
        yellow_from=light.yellow,
        red_from=light.red,
        multiplier=basel_multiplier(x, window, level, n) if periods == "day" else None,
        frtb_multiplier=frtb_multiplier(x, window, level, n) if periods == "day" else None,
        verdict=(
            f"{light.zone(x).capitalize()} zone, with {counted(x, 'exception')} in {counted(n, periods)} "
            f"against {n * sample.p:,.1f} expected{_tally(results)}."
        ),
        tests=results,
    )


def with_overlapping(
    found: Backtest, breached: Bools, horizon: int, window: int, period: str = "day"
) -> Backtest:
    """`breached` has an entry for the period that ends on each day."""
    return msgspec.structs.replace(
        found,
        overlapping=overlapping_zone(breached, found.level, horizon, period),
        overlapping_window=overlapping_zone(breached[-window:], found.level, horizon, period),
    )


def _tally(results: dict[str, Result]) -> str:
    outcomes = [result.rejected for result in results.values() if result.rejected is not None]
    return f"; rejected by {sum(outcomes) or 'none'} of {counted(len(outcomes), 'test')}" if outcomes else ""
