"""How much of the past shows the risk of what a portfolio holds at each close."""

from dataclasses import dataclass

import numpy as np

from monitor.portfolio.composition import COVERED, Composition
from schemas.arrays import Ints


@dataclass(frozen=True, slots=True)
class HeldHistory:
    days: int
    """Since nearly all of the holdings have had returns. 0 where they cannot be priced."""
    member: str
    """The series that keeps it from being longer."""


def held_histories(composition: Composition, closes: Ints) -> dict[int, HeldHistory]:
    """By close. One is left out if nothing is held, or if the holdings have returns from the first day."""
    closes = closes[np.isin(closes, composition.market_days)]
    if composition.conflict or not len(closes):
        return {}
    known = ~np.isnan(composition.returns)
    first_rows = np.where(known.any(axis=0), known.argmax(axis=0), len(known))
    first_row = dict(zip(composition.schedule.names, first_rows.tolist(), strict=True))
    exposure = composition.exposure(closes, len(closes))
    begins = np.array([first_row[name] for name in exposure.names], np.int64)
    oldest_first, found = np.argsort(begins, kind="stable"), {}
    for close, amounts in zip(closes.tolist(), exposure.upcoming, strict=True):
        sizes = np.abs(np.nan_to_num(amounts[oldest_first])).cumsum()
        if np.isnan(amounts).all():
            if lacking := _unpriced_at(composition, close):
                found[close] = HeldHistory(0, lacking)
        elif sizes[-1]:
            youngest = oldest_first[sizes.searchsorted(COVERED * sizes[-1])]
            if begins[youngest]:
                days = composition.days.searchsorted(close, "right") - begins[youngest]
                found[close] = HeldHistory(max(int(days), 0), exposure.names[youngest])
    return found


def _unpriced_at(composition: Composition, close: int) -> str | None:
    schedule, market = composition.schedule, composition.market
    needs_price = bool(schedule.of_quantities[schedule.rows(np.array([close + 1]))[0]])
    for name, amount in schedule.on(close + 1).items():
        lacking = market.lacking(name, needs_price) or [name] * (market.first_value(name) > close)
        if amount and lacking:
            return lacking[0]
    return None
