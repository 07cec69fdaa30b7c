"""Prices to returns, and how a downloaded price file relates to the prices already stored."""

import math
from dataclasses import dataclass

import numpy as np

from monitor.compiled import kernel
from monitor.inputs import ADJUSTMENT, PRICE, Inputs
from schemas.arrays import Floats
from schemas.batches import Unit

NOISE = 3e-6
"""The relative change that vendors' single-precision adjusted prices show between downloads."""

_CONVINCING_OVERLAP = 20


@dataclass(frozen=True, slots=True)
class Basis:
    """A file's price is `factor` times the stored one, give or take `rounding`."""

    factor: float = 1.0
    rounding: float = 0.0


def adjusted(inputs: Inputs) -> Floats:
    prices = inputs.column(PRICE)
    adjustments = inputs.extra.get(ADJUSTMENT)
    return prices if adjustments is None else prices * np.nan_to_num(adjustments, nan=1.0)


def derive_values(inputs: Inputs, unit: Unit, last_price: float) -> tuple[Floats, float]:
    """The value of each day, and the price to which the next day joins (NaN for none)."""
    if PRICE not in inputs.extra and math.isnan(last_price):
        return inputs.values, last_price
    return _walk(inputs.values, adjusted(inputs), last_price, unit == "pnl")


@kernel
def _walk(values: Floats, prices: Floats, last: float, additive: bool) -> tuple[Floats, float]:
    """r = P / P' - 1, or P - P' for levels. A day sent as a return moves the price by that return."""
    derived = values.copy()
    for i in range(len(values)):
        if not math.isnan(prices[i]):
            if not math.isnan(last):
                derived[i] = prices[i] - last if additive else prices[i] / last - 1
            last = prices[i]
        elif not math.isnan(values[i]):
            last = last + values[i] if additive else last * (1 + values[i])
            if not additive and not 1e-30 <= last <= 1e30:
                last = math.nan
    return derived, last


def find_basis(stored: Inputs, offer: Inputs, everything: bool) -> Basis:
    """Whether a file is the stored history adjusted anew, as after a dividend or a split.

    It is when most shared days differ by one factor. A short file that brings no new day is taken
    for a correction all the same, unless it covers all that is stored (`everything`).
    """
    _, in_stored, in_offer = np.intersect1d(stored.days, offer.days, return_indices=True)
    raw, old, new = (
        stored.column(PRICE)[in_stored],
        adjusted(stored)[in_stored],
        offer.column(PRICE)[in_offer],
    )
    both = np.isfinite(old) & np.isfinite(new)
    raw, old, new = raw[both], old[both], new[both]
    if len(new) < 2:
        return Basis()
    old_step, new_step = _last_digit(raw), _last_digit(offer.column(PRICE))
    same = Basis(1.0, 0.5 * max(old_step, new_step) if old_step != new_step else 0.0)
    extends = offer.days[-1] > stored.days[-1]
    covers = everything and len(in_stored) == len(stored)
    if _mostly(new, old, same) or not (extends or covers or len(new) >= _CONVINCING_OVERLAP):
        return same
    factor = float(np.median(new / old))
    # Both prices are rounded, and so are those that the factor comes from.
    scaled = Basis(factor, new_step + old_step * float(np.max(new / raw)))
    return scaled if _mostly(new, old, scaled) else same


def _mostly(new: Floats, old: Floats, basis: Basis) -> bool:
    return bool(np.mean(np.abs(new - basis.factor * old) <= basis.rounding + NOISE * new) > 0.5)


def _last_digit(prices: Floats) -> float:
    """The step to which prices were rounded, at most a cent."""
    for decimals in range(2, 9):
        if np.allclose(np.round(prices, decimals), prices, rtol=1e-13, atol=0, equal_nan=True):
            return 10.0**-decimals
    return 0.0
