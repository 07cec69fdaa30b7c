"""Lays new versions of some days over a series' record, from the last price or day before them on."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.intake.prices import derive_values
from monitor.intake.reprints import REPRINT
from monitor.intake.var_lag import NEXT
from monitor.series.inputs import ADJUSTMENT, PRICE, VOID, Inputs, join
from schemas.arrays import Bools, Floats, Ints
from schemas.batches import Unit


@dataclass(slots=True)
class Revised:
    record: Inputs
    since: int
    """The first day whose row is another."""
    superseded: Inputs
    """The rows that were replaced, with those whose return moved because the price before did."""
    last_price: float
    corrected: list[int]
    """The days that were given other figures."""
    moved: list[int]
    """Those, and the days whose figures follow from theirs."""
    added: list[int]
    withdrawn: list[int]


def revise(record: Inputs, rows: Inputs, replaced: Sequence[int] | Ints, unit: Unit) -> Revised:
    """`replaced` are the days that get a new version, or none. Other `rows` are new, or the same version."""
    kept = ~np.isin(record.days, rows.days) & ~np.isin(record.days, replaced)
    merged = join([record[kept], rows])
    merged = merged[np.argsort(merged.days)]
    last_price = _derive_again(merged, record, unit)
    _carry_again(merged, record)
    before, after = record.figures(), merged.figures()
    shared, in_before, in_after = np.intersect1d(before.days, after.days, return_indices=True)
    old, new = before[in_before], after[in_after]
    differs = _differs(old.values, new.values)
    for key in old.extra.keys() | new.extra.keys():
        differs |= _differs(old.column(key), new.column(key))
    moved = shared[differs & ~np.isnan(old.values)]
    return Revised(
        merged,
        int(np.concatenate([rows.days, np.array(replaced, np.int64)]).min()),
        record[np.isin(record.days, replaced) | np.isin(record.days, moved)],
        last_price,
        shared[differs & np.isin(shared, replaced)].tolist(),
        shared[differs].tolist(),
        np.setdiff1d(after.days, before.days).tolist(),
        np.setdiff1d(before.days, after.days).tolist(),
    )


def _derive_again(merged: Inputs, record: Inputs, unit: Unit) -> float:
    """Work out the returns of the days that have prices. Gives the price to which the next day joins."""
    held = merged.values
    # No earlier price gave the first its return, so one that it has was sent.
    were_derived = record.days[~np.isnan(record.column(PRICE))][1:]
    merged.values = np.where(
        np.isin(merged.days, were_derived) & ~np.isnan(merged.column(PRICE)), np.nan, held
    )
    derived, last_price = derive_values(merged, unit, math.nan)
    # Release 0.1.0 scaled whole histories, whose returns would now move in the last bit.
    tolerance = REPRINT if unit == "return" and ADJUSTMENT in merged.extra else 0
    merged.values = np.where(np.abs(derived - held) <= tolerance, held, derived)
    return last_price


def _carry_again(merged: Inputs, record: Inputs) -> None:
    """A VaR that was made on the day before follows that day, when it is withdrawn or restored."""
    before, standing = record.figures(), np.flatnonzero(np.isnan(merged.column(VOID)))
    for next_key in [key for key in record.extra if key.startswith(NEXT)]:
        key = next_key.removeprefix(NEXT)
        _, in_before, at = np.intersect1d(before.days[1:], merged.days[standing], return_indices=True)
        column = merged.column(key).copy()
        was_carried = column[standing[at]] == np.abs(before.extra[next_key][in_before])
        due = np.append(np.nan, np.abs(merged.column(next_key)[standing]))
        column[standing[at[was_carried]]] = due[at[was_carried]]
        merged.extra[key] = column


def _differs(old: Floats, new: Floats) -> Bools:
    return np.asarray((old != new) & ~(np.isnan(old) & np.isnan(new)))
