"""Which basis a single price is on, where the stored prices have changed theirs since its day."""

import numpy as np

from monitor.intake.prices import adjusted, factors, links
from monitor.intake.reprints import VENDOR_NOISE
from monitor.series.inputs import ADJUSTMENT, LINK, PRICE, SPLIT, Inputs
from schemas.arrays import Bools, Floats

_TELLING = 0.15
"""Two bases that are this far apart, in logs, can be told apart by the size of a price."""


def place_prices(record: Inputs, offer: Inputs) -> Inputs:
    """The offer, with the adjustment that brings each price onto the basis of its stored neighbours.

    A price is taken to be scaled as the vendor's newest are, which leaves out the splits that were
    declared, unless its size shows it to be on another basis that the series has had.
    """
    priced = ~np.isnan(record.column(PRICE))
    if not priced.any() or not record.extra.keys() & {ADJUSTMENT, LINK, SPLIT}:
        return offer
    after = np.searchsorted(record.days, offer.days, side="right")
    chain, relinked = (np.cumprod(np.append(1, each)) for each in (links(record), factors(record, LINK)))
    rows, prices = record[priced], offer.extra[PRICE]
    at = (np.searchsorted(rows.days, offer.days, side="right") - 1).clip(min=0)
    near, is_stored = rows[at], rows.days[at] == offer.days
    as_it_came = np.where(offer.days <= record.days[-1], factors(near, ADJUSTMENT), 1)
    bases = np.array([relinked[-1] / relinked[after], chain[-1] / chain[after], as_it_came])
    # The day's own price may be the bad tick, so the size comes from the days around it too.
    levels = adjusted(rows) * chain[1:][priced]
    usual = (
        np.median([levels[(at + step).clip(0, len(rows) - 1)] for step in (-1, 0, 1)], axis=0) / chain[after]
    )
    misfit = np.nan_to_num(_apart(prices * bases, usual))
    misfit[1:][_apart(bases[1:], bases[0]) <= _TELLING] = np.inf
    repeats = is_stored & (_apart(prices * bases, adjusted(near)) <= VENDOR_NOISE).any(axis=0)
    adjustments = np.where(repeats, as_it_came, np.choose(misfit.argmin(axis=0), bases))
    placed = {
        PRICE: np.where(repeats, near.extra[PRICE], prices),
        ADJUSTMENT: np.where(np.isnan(prices), np.nan, adjustments),
    }
    return Inputs(offer.days, offer.values, offer.extra | placed)


def splits_applied_already(record: Inputs, offer: Inputs) -> Bools:
    """The offered splits, beside a price that is stored, which would only make that day's move larger."""
    if SPLIT not in offer.extra or not len(record):
        return np.zeros(len(offer), bool)
    known = record[np.searchsorted(record.days, offer.days).clip(max=len(record) - 1)]
    is_stored = (known.days == offer.days) & (
        _apart(offer.column(PRICE), known.column(PRICE)) <= VENDOR_NOISE
    )
    before = 1 + known.values
    after = before * offer.extra[SPLIT] / factors(known, SPLIT)
    return np.asarray(is_stored & (np.abs(np.log(after)) > np.abs(np.log(before)) + VENDOR_NOISE))


def _apart(one: Floats, other: Floats) -> Floats:
    return np.asarray(np.abs(np.log(one / other)))
