"""Prices to returns, and how a downloaded price file relates to the prices already stored."""

import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.compiled import kernel
from monitor.series.inputs import ADJUSTMENT, PRICE, Inputs
from schemas.arrays import Floats
from schemas.batches import Unit

REPRINT = 1e-12
"""The relative change of a number that went through a spreadsheet's 15 digits."""

_VENDOR_NOISE = 3e-6
"""The relative change that vendors' single-precision adjusted prices show between downloads."""

_CONVINCING_OVERLAP = 20


@dataclass(frozen=True, slots=True)
class Basis:
    """How offered prices compare with stored ones."""

    noise: float
    """The relative difference that is no change."""
    factor: float = 1.0
    """An offered price is this many times the stored, adjusted one."""
    offered_step: float = 0.0
    """The step to which the offered prices are rounded."""
    stored_step: float = 0.0

    @classmethod
    def plain(cls, unit: Unit) -> "Basis":
        return cls(_VENDOR_NOISE if unit == "return" else REPRINT)

    def agrees(self, offered: float, stored: float, scale: float) -> bool:
        """Whether offered = stored × scale. A cent is a change only between unscaled prices rounded alike."""
        if scale != 1:
            rounding = self.offered_step + self.stored_step * scale
        else:
            rounding = (
                0 if self.offered_step == self.stored_step else max(self.offered_step, self.stored_step) / 2
            )
        return abs(offered - stored * scale) <= self.noise * abs(offered) + rounding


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
    shared = stored[in_stored]
    adjustments = np.nan_to_num(shared.column(ADJUSTMENT), nan=1.0)
    table = np.column_stack([offer.column(PRICE)[in_offer], shared.column(PRICE), adjustments])
    table = table[np.isfinite(table).all(axis=1)]
    new, raw, adjustments = table.T
    if len(table) < 2 or ((new == raw) & (adjustments == 1)).all():
        return Basis.plain("return")
    unscaled = Basis(_VENDOR_NOISE, 1.0, _last_digit(offer.column(PRICE)), _last_digit(raw))
    scaled = replace(unscaled, factor=float(np.median(new / (raw * adjustments))))
    extends = offer.days[-1] > stored.days[-1]
    covers = everything and len(shared) == len(stored)
    if _mostly(table, unscaled) or not (extends or covers or len(table) >= _CONVINCING_OVERLAP):
        return unscaled
    return scaled if _mostly(table, scaled) else unscaled


def _mostly(table: Floats, basis: Basis) -> bool:
    agreeing = sum(
        basis.agrees(new, raw, adjustment * basis.factor) for new, raw, adjustment in table.tolist()
    )
    return agreeing > len(table) / 2


def _last_digit(prices: Floats) -> float:
    """The step to which prices were rounded, at most a cent."""
    for decimals in range(2, 9):
        if np.allclose(np.round(prices, decimals), prices, rtol=1e-13, atol=0, equal_nan=True):
            return 10.0**-decimals
    return 0.0
