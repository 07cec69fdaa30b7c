"""Turns away events that cannot be true, whatever is stored."""

import math
from dataclasses import dataclass

import msgspec
import numpy as np

from monitor.compiled import kernel
from monitor.intake.versions import ORDER, voids_of
from monitor.series.inputs import (
    BOOKKEEPING,
    EVENT_TIME,
    HYPOTHETICAL,
    PRICE,
    RECORD_TIME,
    REVISION,
    RISK_THEORETICAL,
    SPLIT,
    VOID,
    Inputs,
    es_key,
    var_key,
)
from schemas.arrays import Floats, Ints, to_date
from schemas.batches import Batch, Kind, Rejected
from schemas.events import BY_LEVEL

_HUGE = 1e100
_NEED_NO_CHECK = frozenset((PRICE, REVISION, EVENT_TIME, RECORD_TIME))
_BOUNDS: dict[Kind, tuple[float, float]] = {
    "return": (-1.0, 100.0),
    "log_return": (-20.0, 20.0),
    "price": (1e-30, 1e30),
    "level": (-_HUGE / 2, _HUGE / 2),
    "pnl": (-_HUGE, _HUGE),
}
_ADVICE: dict[Kind, str] = {
    "return": "returns are decimals from -1 to 100, so -2% is -0.02 (for a file in percent, give --percent)",
    "log_return": "log returns are decimals from -20 to 20 (for a file in percent, give --percent)",
    "price": "prices lie between 1e-30 and 1e30; send what can be zero or less as `level` (--kind levels)",
    "level": "it is too large to compute with",
    "pnl": "it is too large to compute with",
}


@dataclass(slots=True)
class Screened:
    offer: Inputs
    """The events that pass, in the order they came."""
    rejected: list[Rejected]
    flipped_on: int | None
    """The first day whose VaR or ES came as a negative number and was made positive."""


def screen(batch: Batch, latest_day: int) -> Screened:
    """Check a batch. `latest_day` is the last date that is not taken for a typo."""
    offer = _columns(batch)
    rejected = []
    low, high = _BOUNDS[batch.kind]
    if offer.extra.keys() - _NEED_NO_CHECK or not _all_plausible(
        batch.days, batch.values, low, high, latest_day
    ):
        reasons = _reasons(batch, offer, latest_day)
        rejected = [_reject(batch, row, reason) for row, reason in sorted(reasons.items())]
        offer = offer[np.delete(np.arange(len(offer)), list(reasons))] if reasons else offer
    flipped = []
    for key in [*map(var_key, batch.var), *map(es_key, batch.es)] if offer.extra and not batch.void else ():
        flipped += offer.days[offer.extra[key] < 0][:1].tolist()
        offer.extra[key] = np.abs(offer.extra[key])
    return Screened(offer, rejected, min(flipped) if flipped else None)


def reject_all(batch: Batch, reason: str) -> list[Rejected]:
    return [_reject(batch, row, reason) for row in range(len(batch.days))]


def _reject(batch: Batch, row: int, reason: str) -> Rejected:
    """Refuse one event of a batch, written as the JSON event that would send it again."""
    value = float(batch.values[row])
    event: dict[str, object] = {"series": batch.series, "date": to_date(batch.days[row])}
    event |= {VOID: True} if batch.void else {batch.kind: value if math.isfinite(value) else str(value)}
    for name in BY_LEVEL:
        by_level = getattr(batch, name)
        if given := {str(level): float(v[row]) for level, v in by_level.items() if not np.isnan(v[row])}:
            event[name] = given
    for name, column in (
        (HYPOTHETICAL, batch.hypothetical_pnl),
        (RISK_THEORETICAL, batch.risk_theoretical_pnl),
        (SPLIT, batch.splits),
    ):
        if column is not None and not np.isnan(column[row]):
            event[name] = float(column[row])
    return Rejected(batch.source, int(batch.positions[row]), msgspec.json.encode(event).decode(), reason)


def _columns(batch: Batch) -> Inputs:
    extra = {}
    for name in BY_LEVEL:
        for level, column in getattr(batch, name).items():
            extra[f"{name}:{level!r}"] = column
    for key, column in (
        (HYPOTHETICAL, batch.hypothetical_pnl),
        (RISK_THEORETICAL, batch.risk_theoretical_pnl),
        (SPLIT, batch.splits),
        (EVENT_TIME, batch.event_times),
        (RECORD_TIME, batch.record_times),
    ):
        if column is not None:
            extra[key] = column
    if batch.revisions is not None:
        extra[REVISION] = np.where(batch.revisions > 0, batch.revisions, np.nan)
    if batch.void:
        void = voids_of(batch.days)
        void.extra.update((key, extra[key]) for key in ORDER if key in extra)
        return void
    if batch.kind in ("price", "level"):
        return Inputs(batch.days, np.full(len(batch.days), np.nan), {PRICE: batch.values, **extra})
    return Inputs(batch.days, batch.values, extra)


def _reasons(batch: Batch, offer: Inputs, latest_day: int) -> dict[int, str]:
    low, high = _BOUNDS[batch.kind]
    reasons = {}
    for key in offer.extra.keys() - {PRICE} - BOOKKEEPING:
        for row in np.flatnonzero(np.abs(offer.extra[key]) > _HUGE).tolist():
            reasons[row] = "a VaR, ES or P&L figure is infinite or too large to compute with"
    for row in np.flatnonzero(~np.isnan(offer.column(SPLIT))).tolist():
        if batch.kind != "price" or np.isnan(batch.values[row]):
            reasons[row] = "a `split` needs a `price` beside it; for returns, send the day's true return"
    empty = np.isnan(batch.values) & (not batch.void)
    for column in (*batch.var.values(), *batch.next_var.values()):
        empty &= np.isnan(column)
    for row in np.flatnonzero(empty).tolist():
        reasons[row] = f"the {batch.kind} is missing or not a number"
    for row in np.flatnonzero((batch.values < low) | (batch.values > high)).tolist():
        reasons[row] = f"a {batch.kind} of {batch.values[row]:g} is impossible: {_ADVICE[batch.kind]}"
    for row in np.flatnonzero(batch.days > latest_day).tolist():
        reasons[row] = "the date is in the future; if that is meant, raise `max_future_days`"
    return reasons


@kernel
def _all_plausible(days: Ints, values: Floats, low: float, high: float, latest_day: int) -> bool:
    for i in range(len(days)):  # noqa: SIM110 (numba has no `all` over a generator)
        if days[i] > latest_day or not low <= values[i] <= high:
            return False
    return True
