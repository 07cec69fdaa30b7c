"""A stored track's backtest on actual and on hypothetical P&L. The one with more exceptions leads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from monitor.backtests.sample import Sample
from monitor.backtests.summary import Backtest, summarise
from monitor.backtests.traffic_light import BASEL_WINDOW, ZONES, thresholds
from monitor.series.results import Track
from monitor.series.track_history import CountedDays, TrackHistory
from monitor.store.counts import load_counting
from monitor.store.database import Connection
from monitor.store.histories import first_hypothetical_day
from monitor.store.queries import Filters
from monitor.store.tracks import load_track
from monitor.wording import counted
from schemas.regimes import Regime
from tailwatch.analysis.backtest_options import BacktestOptions
from tailwatch.analysis.caveats import stored_caveat


@dataclass(frozen=True, slots=True)
class HigherCount:
    backtest: Backtest
    """The leading one, with the worse of the two zones and a verdict that gives both counts."""
    pnl: str
    hypothetical: Backtest | None
    caveat: str | None
    """Why a red zone may say little of the model."""
    actual: Backtest
    all_exceptions: int
    """The higher count with the disregarded exceptions."""
    regime: Regime | None


def higher_count(
    connection: Connection,
    status: Mapping[str, Any],
    actual: Backtest,
    filters: Filters,
    window: int,
    options: BacktestOptions,
) -> HigherCount:
    """`status` is the track's row of that view, and `actual` its backtest over the filters' dates."""
    track = Track(status["model"], status["level"], status["horizon"])
    other, all_exceptions, regime = None, actual.exceptions, None
    is_plain = not status["regime"] and not load_counting(connection, status["series"]).disregarded
    if track.horizon == 1 and not (is_plain and first_hypothetical_day(connection, status["series"]) is None):
        whole = load_track(connection, status["series"], *track)
        period = whole.between(filters.start, filters.end)
        if whole.hypothetical:
            other = _hypothetical(whole.hypothetical, status, filters, window, options)
        sides, wholes, regime = period.counted(), whole.counted(), whole.counting.regime
        actual = _as_counted(actual, period, sides[0], len(wholes[0].days), window)
        if period.hypothetical and other:
            other = _as_counted(other, period.hypothetical, sides[1], len(wholes[1].days), window)
        all_exceptions = max(int(side.all_exceptions.sum()) for side in sides)
    if status["period"] not in (None, "day"):
        actual = replace(actual, multiplier=None, frtb_multiplier=None)
        other = other and replace(other, multiplier=None, frtb_multiplier=None)
    pnl, lead, notes, caveat = "actual", actual, [], None
    if other:
        if other.exceptions > actual.exceptions or not actual.n:
            pnl, lead = "hypothetical", other
        notes.append(
            f"That is on {pnl} P&L: actual P&L has {actual.exceptions:,} "
            f"and hypothetical {other.exceptions:,}."
        )
        zone = max(filter(None, (actual.zone, other.zone)), key=ZONES.index)
        if zone != lead.zone:
            lead = replace(lead, zone=zone)
            notes.append(f"The lower count rests on fewer days, and makes the zone {zone}.")
    if pnl == "actual" and "red" in (lead.zone, status["zone"]):
        caveat = stored_caveat(connection, status["series"], track, filters.start, filters.end)
    verdict = " ".join(filter(None, [lead.verdict, *notes, caveat]))
    return HigherCount(replace(lead, verdict=verdict), pnl, other, caveat, actual, all_exceptions, regime)


def _as_counted(found: Backtest, period: TrackHistory, side: CountedDays, ever: int, window: int) -> Backtest:
    """The count, zone and multipliers follow the regime and leave out the disregarded. The tests do not."""
    counting, level, n, count = period.counting, found.level, len(side.days), int(side.exceptions.sum())
    left_out, added = (
        int(side.all_exceptions.sum()) - count,
        int(side.all_exceptions.sum()) - found.exceptions,
    )
    if left_out or added:
        span = window if n == ever < window else n
        light = thresholds(span, level, n)
        changes = [f"with {counted(added, 'day')} that lacked a figure"] if added else []
        changes += [f"without {left_out:,} disregarded"] if left_out else []
        tested = found.verdict.partition("zone, with ")[2]
        verdict = (
            f"{light.zone(count).capitalize()} zone, with {counted(count, 'exception')} in "
            f"{counted(n, 'day')}, counted {' and '.join(changes)}."
        ) + (f" The tests rest on {tested}" if tested else "")
        found = replace(found, n=n, exceptions=count, zone=light.zone(count), verdict=verdict)
        found = replace(found, yellow_from=light.yellow, red_from=light.red)
        found = replace(found, expected_exceptions=round(n * (1 - level), 9))
    elif found.multiplier:
        span, n = BASEL_WINDOW, found.n
    else:
        return found
    return replace(
        found,
        multiplier=counting.multiplier(count, span, level, n),
        frtb_multiplier=counting.frtb_multiplier(count, span, level, n),
    )


def _hypothetical(
    whole: TrackHistory,
    status: Mapping[str, Any],
    filters: Filters,
    window: int,
    options: BacktestOptions,
) -> Backtest | None:
    period = whole.between(filters.start, filters.end)
    given = period.take(~np.isnan(period.realized))
    if not len(given.days):
        return None
    columns = {name: getattr(given, name) for name in ("realized", "var", "es", "volatility", "pit")}
    sample = Sample(level=status["level"], simulations=options.simulations, seed=options.seed, **columns)
    # Blank days must not cost a full window its multiplier, and a young one is judged as `status` judges it.
    by_window = len(period.days) == window or len(period.days) == len(whole.days) < window
    return summarise(
        sample,
        options.names,
        options.significance,
        window if by_window else None,
        1,
        status["period"] or "day",
    )
