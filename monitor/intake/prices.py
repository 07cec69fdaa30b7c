"""Prices to returns."""

import math

import numpy as np

from monitor.compiled import kernel
from monitor.series.inputs import ADJUSTMENT, LINK, PRICE, SPLIT, Inputs
from schemas.arrays import Floats
from schemas.batches import Unit

_NO_LINKS = np.empty(0)


def factors(inputs: Inputs, key: str) -> Floats:
    """A column of factors, with 1 where none is given."""
    return np.nan_to_num(inputs.column(key), nan=1.0)


def adjusted(inputs: Inputs) -> Floats:
    prices = inputs.column(PRICE)
    return prices * factors(inputs, ADJUSTMENT) if ADJUSTMENT in inputs.extra else prices


def links(inputs: Inputs) -> Floats:
    """How many of each day's units one unit of the day before became."""
    return factors(inputs, LINK) * factors(inputs, SPLIT)


def derive_values(inputs: Inputs, unit: Unit, last_price: float) -> tuple[Floats, float]:
    """The value of each day, and the price to which the next day joins (NaN for none)."""
    if PRICE not in inputs.extra and math.isnan(last_price):
        return inputs.values, last_price
    linked = links(inputs) if LINK in inputs.extra or SPLIT in inputs.extra else _NO_LINKS
    return _walk(inputs.values, adjusted(inputs), linked, last_price, unit == "pnl")


@kernel
def _walk(values: Floats, prices: Floats, links: Floats, last: float, additive: bool) -> tuple[Floats, float]:
    """r = P / (P' / link) - 1, or P - P' for levels. A day sent as a return moves the price by it."""
    derived = values.copy()
    for i in range(len(values)):
        if len(links):
            last /= links[i]
        if not math.isnan(prices[i]):
            if not math.isnan(last):
                derived[i] = prices[i] - last if additive else prices[i] / last - 1
            last = prices[i]
        elif not math.isnan(values[i]):
            last = last + values[i] if additive else last * (1 + values[i])
            if not additive and not 1e-30 <= last <= 1e30:
                last = math.nan
    return derived, last
