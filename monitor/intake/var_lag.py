"""A VaR made at one day's close is for the next day: carrying it there, and noticing when nobody has."""

import numpy as np
from scipy.special import gammaincc

from monitor.series.inputs import Inputs, join
from schemas.arrays import Floats

NEXT = "next_"
"""Before a `var_key` or an `es_key`: the figure is for the series' next day, whenever that comes."""

_LEAST_DAYS = 20
_CHANCE = 1e-3


def looks_ahead(offer: Inputs) -> bool:
    return bool(offer.extra) and any(key.startswith(NEXT) for key in offer.extra)


def carry_forward(stored: Inputs, offer: Inputs) -> Inputs:
    """The offer, with each day's VaR and ES taken from the day before it, whether stored or offered.

    A stored day that follows an offered one gets a row too if its figure changes, as after a late or a
    corrected file. `stored` must reach back to the last day before the offer.
    """
    both = join([stored, offer])
    days = np.unique(both.days)
    is_offered = np.isin(days, offer.days)
    follows = np.append(False, is_offered[:-1]) & ~is_offered
    filled = Inputs(offer.days, offer.values, dict(offer.extra))
    followers = Inputs(days, np.full(len(days), np.nan))
    changed = np.zeros(len(days), bool)
    for next_key in [key for key in both.extra if key.startswith(NEXT)]:
        key, made = next_key.removeprefix(NEXT), both.extra[next_key]
        given = ~np.isnan(made)
        due = np.full(len(days) + 1, np.nan)
        due[np.searchsorted(days, both.days[given]) + 1] = np.abs(made[given])
        own = offer.column(key)
        carried = np.where(np.isnan(own), due[np.searchsorted(days, offer.days)], own)
        if not np.isnan(carried).all():
            filled.extra[key] = carried
        standing = np.full(len(days), np.nan)
        standing[np.searchsorted(days, stored.days)] = stored.column(key)
        followers.extra[key] = due[:-1]
        changed |= follows & ~np.isnan(due[:-1]) & (due[:-1] != standing)
    return join([filled, followers[changed]]) if changed.any() else filled


def has_seen_own_day(values: Floats, var: Floats) -> bool:
    """Whether a VaR rises on the very days of large moves, where a forecast could rise only the day after.

    The moves, as multiples of their VaR, are ranked. On the k days of the VaR's largest rises a true
    forecast leaves the ranks uniform, so that the sum of -ln(rank / n) is Gamma(k), as in Fisher's method.
    """
    known = np.isfinite(values) & (np.abs(var) > 0)
    values, logs = values[known], np.log(np.abs(var[known]))
    rises = np.diff(logs)
    count = min(int(np.count_nonzero(rises > 1e-9)), len(rises) // 5)
    if len(rises) < _LEAST_DAYS or not count:
        return False
    with np.errstate(divide="ignore"):
        sizes = np.log(np.abs(values)) - logs
    surprise = -np.log(1 - np.searchsorted(np.sort(sizes), sizes) / len(sizes))
    before = np.argsort(-rises, kind="stable")[:count]
    same_day, day_before = surprise[before + 1].sum(), surprise[before].sum()
    return bool(same_day > day_before and gammaincc(count, same_day) < _CHANCE)
