"""Cuts a series' new days into the parts that are stepped at once."""

import itertools
from collections.abc import Collection

import numpy as np

from monitor.series.inputs import HYPOTHETICAL, PRICE, RISK_THEORETICAL, Inputs, var_level
from schemas.arrays import Bools


def cut(new: Inputs, given: Collection[str], last_days: list[int], is_portfolio: bool) -> list[Inputs]:
    """After each of `last_days`, and where a new column first comes, so that each part has one shape.

    Days that have only a hypothetical P&L are parts of their own. So are the days of a portfolio whose
    limits may be judged again: its last, each of `last_days`, and each that has no value.
    """
    if len(new) == 1:
        return [new]
    ends = [*new.days.searchsorted(last_days, "right").tolist(), len(new)]
    cuts = {0, *ends, *debuts(new, given).values()}
    if HYPOTHETICAL in new.extra:
        cuts.update((np.flatnonzero(np.diff(hypothetical_only(new))) + 1).tolist())
    if is_portfolio:
        gaps = np.flatnonzero(np.isnan(new.values))
        cuts.update(gaps.tolist(), (gaps + 1).tolist(), (max(end - 1, 0) for end in ends))
    return [new[first:end] for first, end in itertools.pairwise(sorted(cuts))]


def debuts(new: Inputs, given: Collection[str]) -> dict[str, int]:
    """The first row of each column that the series has not `given` before."""
    found = {}
    for key in sorted((key for key in new.extra if key not in given), reverse=True) if new.extra else ():
        if var_level(key) or key in (PRICE, HYPOTHETICAL, RISK_THEORETICAL):
            rows = np.flatnonzero(~np.isnan(new.extra[key]))
            if len(rows):
                found[key] = int(rows[0])
    return found


def hypothetical_only(inputs: Inputs) -> Bools:
    return np.isnan(inputs.values) & ~np.isnan(inputs.column(HYPOTHETICAL))
