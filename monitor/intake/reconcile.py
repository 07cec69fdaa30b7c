"""Sorts events for dates that are not new into duplicates, late days and corrections."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from monitor.intake.prices import REPRINT, Basis, derive_values
from monitor.series.inputs import ADJUSTMENT, PRICE, REVISION, Inputs, join
from schemas.arrays import Bools, Floats
from schemas.batches import Unit

_VALUE = "value"

_Row = dict[str, float]


@dataclass(slots=True)
class Verdict:
    """What an offer of events adds to a series."""

    rows: Inputs = field(default_factory=Inputs)
    """The days that are new or changed, in order, as they now stand."""
    displaced: Inputs = field(default_factory=Inputs)
    """Versions that came in this offer and do not stand."""
    corrected: list[int] = field(default_factory=list)
    """The days whose figures were replaced."""
    duplicates: int = 0
    outdated: int = 0
    """Events that repeat a superseded version, or carry a lower revision than the stored one."""


def reconcile(stored: Inputs, superseded: Inputs, offer: Inputs, basis: Basis, restate: bool) -> Verdict:
    """Judge each offered event, in the order they came, against what stands for its date.

    The figures that an event gives replace the stored ones; those it leaves out stay. An event that
    repeats a superseded version is a redelivery, unless its revision is higher or `restate` is set.
    """
    same = _Sameness(basis)
    repeated = same.plain_duplicates(stored, offer)
    offer = offer[~repeated]
    verdict = Verdict(duplicates=int(repeated.sum()))
    standing = dict(_rows(stored[np.isin(stored.days, offer.days)]))
    past = defaultdict(list)
    for day, row in _rows(superseded):
        past[day].append(row)
    changed: dict[int, _Row] = {}
    displaced = []
    for day, row in _rows(offer):
        current = standing.get(day, {})
        newer = row.get(REVISION, math.nan) - current.get(REVISION, 0)
        differs = bool(current) and not same.holds(current, row)
        seen_before = any(same.holds(version, row) for version in past[day])
        if differs and not restate and (newer < 0 or (seen_before and not newer > 0)):
            verdict.outdated += 1
            if not seen_before:
                past[day].append(row)
                displaced.append((day, row))
        elif differs:
            verdict.corrected.append(day)
            past[day].append(current)
            if day in changed:
                displaced.append((day, current))
            standing[day] = changed[day] = same.replace(current, row)
        elif not current:
            standing[day] = changed[day] = same.replace({}, row)
        else:
            verdict.duplicates += 1
            if newer > 0:
                standing[day] = changed[day] = {**current, REVISION: row[REVISION]}
    verdict.rows, verdict.displaced = _inputs(sorted(changed.items())), _inputs(displaced)
    return verdict


@dataclass(slots=True)
class Revised:
    history: Inputs
    superseded: Inputs
    """The stored rows that were replaced, with those whose return moved because the price before did."""
    last_price: float


def revise(history: Inputs, verdict: Verdict, unit: Unit, rebase: float) -> Revised:
    """Apply a verdict to a whole history. `rebase` then brings every price onto a new basis."""
    merged = join([history[~np.isin(history.days, verdict.rows.days)], verdict.rows])
    merged = merged[np.argsort(merged.days)]
    if rebase != 1:
        adjustments = np.nan_to_num(merged.column(ADJUSTMENT), nan=1.0) * rebase
        adjustments[np.isnan(merged.column(PRICE)) | np.isclose(adjustments, 1, rtol=REPRINT, atol=0)] = (
            np.nan
        )
        merged.extra[ADJUSTMENT] = adjustments
    derived, last_price = derive_values(merged, unit, math.nan)
    # Untouched returns stay as stored: derived again from adjusted prices they would move in the last bit.
    touched = ~np.isin(merged.days, history.days) | np.isin(merged.days, verdict.corrected)
    priced = np.flatnonzero(~np.isnan(merged.column(PRICE)))
    following = np.searchsorted(priced, np.flatnonzero(touched), side="right")
    touched[priced[following[following < len(priced)]]] = True
    merged.values = np.where(touched, derived, merged.values)
    moved = ~np.isnan(history.values) & (merged.values[np.isin(merged.days, history.days)] != history.values)
    return Revised(merged, history[moved | np.isin(history.days, verdict.corrected)], last_price)


@dataclass(frozen=True, slots=True)
class _Sameness:
    basis: Basis

    def holds(self, version: _Row, offered: _Row) -> bool:
        """Whether a version already says all that an offered row says."""
        for key, figure in offered.items():
            known = version.get(key, math.nan)
            if key == PRICE:
                if not self._same_price(figure, known, version.get(ADJUSTMENT, 1.0)):
                    return False
            elif key != REVISION and not math.isclose(figure, known, rel_tol=REPRINT, abs_tol=0):
                return False
        return True

    def plain_duplicates(self, stored: Inputs, offer: Inputs) -> Bools:
        """`holds` for many rows at once, where a date is offered once, so that reloading a file is cheap."""
        if not len(stored) or REVISION in offer.extra:
            return np.zeros(len(offer), bool)
        known = stored[np.searchsorted(stored.days, offer.days).clip(max=len(stored) - 1)]
        _, inverse, counts = np.unique(offer.days, return_inverse=True, return_counts=True)
        same: Bools = (known.days == offer.days) & (counts[inverse] == 1)
        same &= np.isnan(offer.values) | (offer.values == known.values)
        for key, figures in offer.extra.items():
            same &= np.isnan(figures) | (figures == known.column(key))
        return same

    def replace(self, version: _Row, offered: _Row) -> _Row:
        row = {**version, **offered}
        if REVISION in version:
            row[REVISION] = max(row[REVISION], version[REVISION])
        if _VALUE in offered and not self.holds(version, {_VALUE: offered[_VALUE]}):
            row.pop(PRICE, None)
        if PRICE in offered and self.holds(version, {PRICE: offered[PRICE]}):
            row[PRICE] = version[PRICE]
        elif PRICE in offered or PRICE not in row:
            row.pop(ADJUSTMENT, None)
            if PRICE in offered and self.basis.factor != 1:
                row[ADJUSTMENT] = 1 / self.basis.factor
        return row

    def _same_price(self, offered: float, known: float, adjustment: float) -> bool:
        """As the stored price came, or as it is adjusted now."""
        return any(
            self.basis.agrees(offered, known, scale) for scale in (1.0, adjustment * self.basis.factor)
        )


def _rows(inputs: Inputs) -> list[tuple[int, _Row]]:
    keys = [_VALUE, *inputs.extra]
    table = np.column_stack([inputs.values, *inputs.extra.values()]).tolist()
    return [
        (day, {key: figure for key, figure in zip(keys, figures, strict=True) if not math.isnan(figure)})
        for day, figures in zip(inputs.days.tolist(), table, strict=True)
    ]


def _inputs(rows: list[tuple[int, _Row]]) -> Inputs:
    def column(key: str) -> Floats:
        return np.array([row.get(key, math.nan) for _, row in rows], float)

    keys = sorted({key for _, row in rows for key in row} - {_VALUE})
    return Inputs(np.array([day for day, _ in rows], np.int64), column(_VALUE), {k: column(k) for k in keys})
