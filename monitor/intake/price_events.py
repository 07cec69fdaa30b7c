"""Which basis a single price is on, where the stored prices have changed theirs since its day."""

import numpy as np

from monitor.intake.prices import adjusted, factors, links
from monitor.intake.reprints import VENDOR_NOISE
from monitor.series.inputs import ADJUSTMENT, LINK, PRICE, SPLIT, Inputs
from schemas.arrays import Floats

_TELLING = 0.15
"""Two bases that are this far apart, in logs, can be told apart by the size of a price."""


def place_prices(record: Inputs, offer: Inputs) -> Inputs:
    """The offer, with the adjustment that brings each price onto the basis of its stored neighbours.

    A price is taken to be adjusted as the newest are, unless its size shows it to be as that day's came.
    """
    priced = ~np.isnan(record.column(PRICE))
    if not priced.any() or not record.extra.keys() & {ADJUSTMENT, LINK, SPLIT}:
        return offer
    chain = np.concatenate([[1], np.cumprod(links(record))])
    to_newest = chain[-1] / chain[np.searchsorted(record.days, offer.days, side="right")]
    rows, prices = record[priced], offer.extra[PRICE]
    at = (np.searchsorted(rows.days, offer.days, side="right") - 1).clip(min=0)
    near, is_stored = rows[at], rows.days[at] == offer.days
    as_it_came = factors(near, ADJUSTMENT)
    # The day's own price may be the bad tick, so the size comes from the days around it too.
    levels = adjusted(rows) * chain[1:][priced]
    around = np.median([levels[(at + step).clip(0, len(rows) - 1)] for step in (-1, 0, 1)], axis=0)
    usual = around * to_newest / chain[-1]
    is_old = (_apart(as_it_came, to_newest) > _TELLING) & (
        _apart(prices * as_it_came, usual) < _apart(prices * to_newest, usual)
    )
    repeats = is_stored & (
        np.minimum(_apart(prices, near.extra[PRICE]), _apart(prices * to_newest, adjusted(near)))
        <= VENDOR_NOISE
    )
    adjustments = np.where(repeats | (is_old & (offer.days <= record.days[-1])), as_it_came, to_newest)
    placed = {
        PRICE: np.where(repeats, near.extra[PRICE], prices),
        ADJUSTMENT: np.where(np.isnan(prices), np.nan, adjustments),
    }
    return Inputs(offer.days, offer.values, offer.extra | placed)


def _apart(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.abs(np.log(one / other)))
