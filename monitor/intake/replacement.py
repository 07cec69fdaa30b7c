"""Notices input that was probably meant for another series, or for one that is stored under a like name."""

import math
import re
from collections.abc import Collection, Iterable

import numpy as np

from monitor.intake.prices import derive_values
from monitor.series.inputs import Inputs
from schemas.batches import Unit

FEWEST_DAYS, _MANY = 5, 20
"""Much of a series is half of it and at least the first figure, or else the second."""
_UNRELATED = 0.5
"""The usual change, as a part of the usual value. Two draws of one distribution give 1.4."""
_WORD = re.compile(r"[^\W_]+")


def own_values(offer: Inputs, unit: Unit) -> Inputs:
    """The last value offered for each day, with prices as returns."""
    days, from_end = np.unique(offer.days[::-1], return_index=True)
    last = offer[len(offer) - 1 - from_end]
    return Inputs(days, derive_values(last, unit, math.nan)[0], last.extra)


def unrelated_days(stored: Inputs, offered: Inputs, observations: int) -> int:
    """How many values the offer would replace, if that is much of the series and they are unrelated."""
    _, in_stored, in_offered = np.intersect1d(stored.days, offered.days, return_indices=True)
    old, new = stored.values[in_stored], offered.values[in_offered]
    moved = ~np.isnan(old - new) & ((old != 0) | (new != 0))
    old, new = old[moved], new[moved]
    if not len(old):
        return 0
    usual = np.maximum(np.abs(old), np.abs(new)).clip(max=np.median(np.abs(old)) or None)
    count = int((np.abs(new - old) > _UNRELATED * usual).sum())
    is_much = 2 * count >= len(old) and (
        len(old) >= _MANY or 2 * len(old) >= max(observations, 2 * FEWEST_DAYS)
    )
    return len(old) if is_much else 0


def look_alikes(new: Iterable[str], stored: Collection[str]) -> dict[str, str]:
    """For each new name, a stored one that is the same but for case, punctuation or a suffix."""
    whole = {_words(name): name for name in stored}
    joined = {"".join(words): name for words, name in whole.items()}
    stems = {words[:-cut]: name for words, name in whole.items() for cut in (2, 1) if len(words) > cut}
    found = {}
    for name in new:
        words = _words(name)
        like = (
            joined.get("".join(words)) or whole.get(words[:-1]) or whole.get(words[:-2]) or stems.get(words)
        )
        if like and words:
            found[name] = like
    return found


def _words(name: str) -> tuple[str, ...]:
    return tuple(_WORD.findall(name.casefold())) or (name,)
