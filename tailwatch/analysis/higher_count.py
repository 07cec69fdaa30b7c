"""A stored track's backtest on actual and on hypothetical P&L. The one with more exceptions leads."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from monitor.backtests.sample import Sample
from monitor.backtests.summary import Backtest, summarise
from monitor.backtests.traffic_light import ZONES
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.histories import first_hypothetical_day
from monitor.store.queries import Filters
from monitor.store.tracks import load_track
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
    other = _hypothetical(connection, status, track, filters, window, options)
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
    return HigherCount(replace(lead, verdict=verdict), pnl, other, caveat)


def _hypothetical(
    connection: Connection,
    status: Mapping[str, Any],
    track: Track,
    filters: Filters,
    window: int,
    options: BacktestOptions,
) -> Backtest | None:
    if track.horizon > 1 or first_hypothetical_day(connection, status["series"]) is None:
        return None
    whole = load_track(connection, status["series"], *track).hypothetical
    assert whole
    period = whole.between(filters.start, filters.end)
    given = period.take(~np.isnan(period.realized))
    if not len(given.days):
        return None
    columns = {name: getattr(given, name) for name in ("realized", "var", "es", "volatility", "pit")}
    sample = Sample(level=track.level, simulations=options.simulations, seed=options.seed, **columns)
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
