"""Tells a figure that was only printed with other digits from one that changed."""

import numpy as np

from monitor.series.inputs import BOOKKEEPING, PRICE, Inputs
from schemas.arrays import Floats

REPRINT = 1e-12
"""The relative change of a number that went through a spreadsheet's 15 digits."""

VENDOR_NOISE = 3e-6
"""The relative change that vendors' single-precision adjusted prices show between downloads."""

_FINE_STEP, _COARSE_STEP = 1e-3, 0.05
"""Rounding steps, as parts of a usual figure. One that coarse needs a whole column to bear it out."""
_WHOLE_COLUMN = 10


def last_digit(figures: Floats, fewest_decimals: int = 0) -> float:
    """The step to which figures were rounded; 0 for none."""
    for decimals in range(fewest_decimals, 9):
        if np.allclose(np.round(figures, decimals), figures, rtol=1e-13, atol=0, equal_nan=True):
            return 10.0**-decimals
    return 0.0


def undo_rounding(offer: Inputs, stored: Inputs) -> Inputs:
    """The offer, with the stored figure wherever one of the two is the other rounded. Prices stay."""
    if not len(stored):
        return offer
    known = stored[np.searchsorted(stored.days, offer.days).clip(max=len(stored) - 1)]
    shared = known.days == offer.days

    def snap(offered: Floats, held: Floats) -> Floats:
        return _snap(offered, np.where(shared, held, np.nan))

    extra = {
        key: column if key in BOOKKEEPING or key == PRICE else snap(column, known.column(key))
        for key, column in offer.extra.items()
    }
    return Inputs(offer.days, snap(offer.values, known.values), extra)


def _snap(offered: Floats, held: Floats) -> Floats:
    gaps = np.abs(offered - held)
    if not (gaps > 0).any():
        return offered
    both = ~np.isnan(gaps)
    ours, theirs = last_digit(held[both]), last_digit(offered)
    step, usual = max(ours, theirs), float(np.median(np.abs(held[both])))
    rounded = gaps <= (ours + theirs) * 0.5001
    # More digits are more truth, so they are passed over only where they cannot matter.
    borne_out = theirs > ours and both.sum() >= _WHOLE_COLUMN and rounded[both].mean() >= 0.9
    if ours == theirs or step > usual * (_COARSE_STEP if borne_out else _FINE_STEP):
        return offered
    return np.where(rounded, held, offered)
