"""Compares a price file with the stored prices: where their returns agree, and what lies in between.

Vendors scale all earlier prices after a dividend or a split, a day late or not at all. So the days that
a file shares with the store fall into runs, within which the file is the store times one factor. A run
is either the stored prices on another basis, which are kept, or a correction of them.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from monitor.intake.prices import adjusted, factors, links
from monitor.intake.reprints import VENDOR_NOISE, last_digit
from monitor.series.inputs import PRICE, SPLIT, Inputs
from schemas.arrays import Bools, Floats, Ints

CONVINCING = 20
"""So many days that differ by one factor are another basis, and no coincidence."""

_JUMP = 0.2
"""A move of this size in logs is taken for an error, where the choice is between making it and not."""
_BEYOND_CHANCE = 3
"""So many days on one factor are another basis, where taking them for corrections would make a jump."""
_STORED_ROUNDING = 2.5e-4
"""Stored returns that are coarser than this give way to a file with more digits."""
_CENTS = 2


@dataclass(slots=True)
class Run:
    first: int
    end: int
    factor: float
    """The file's prices over the stored levels."""
    as_it_came: bool
    """Whether the file mostly repeats the very prices that were stored."""
    is_kept: bool = False
    is_enclosed: bool = False
    """Whether no change of basis can explain it, so that it is a correction or the redelivery of one."""

    def __len__(self) -> int:
        return self.end - self.first


class Overlap:
    """The days on which both a file and the store have a price. Arrays have an entry for each."""

    def __init__(self, record: Inputs, days: Ints, prices: Floats) -> None:
        priced = np.flatnonzero(~np.isnan(record.column(PRICE)))
        self.days, in_priced, self.in_file = np.intersect1d(record.days[priced], days, return_indices=True)
        rows = priced[in_priced]
        self.chain = np.cumprod(links(record))
        """For each row of the record: what brings its price onto the basis of the first."""
        all_levels = adjusted(record) * self.chain
        self.levels, self.stored = all_levels[rows], record.column(PRICE)[rows]
        self.declared = _declared(record, rows, days, prices[self.in_file] / self.levels)
        """For each day of the file: the declared splits that its prices have not been adjusted for."""
        self._came, self.offered = prices[self.in_file], (prices * self.declared)[self.in_file]
        before, after = priced[record.days[priced] < days[0]], priced[record.days[priced] > days[-1]]
        self._outer = [
            float(all_levels[each].mean()) if len(each) else None for each in (before[-1:], after[:1])
        ]
        extends = days[-1] > record.days[-1] or days[0] < record.days[0]
        self._is_bold = extends or len(rows) == len(priced)
        ours, theirs = last_digit(self.stored, _CENTS), last_digit(prices, _CENTS)
        rounding = 0 if ours == theirs else max(ours, theirs) / 2
        self.repeats: Bools = np.abs(self._came - self.stored) <= VENDOR_NOISE * self._came + rounding
        self._noise = VENDOR_NOISE + theirs / 2 / self._came
        self._noise += np.minimum(ours / 2 / self.stored, _STORED_ROUNDING)
        # A cent is a change only between unscaled prices that are rounded alike.
        self._is_exact = not rounding and 2 * self.repeats.sum() > len(rows)

    def runs(self) -> list[Run]:
        if not len(self.days):
            return []
        ratios = self.offered / self.levels
        allowed = self._noise[1:] + self._noise[:-1]
        if self._is_exact:
            allowed[self.repeats[1:] | self.repeats[:-1]] = 2 * VENDOR_NOISE
        breaks = np.flatnonzero(np.abs(np.diff(np.log(ratios))) > allowed) + 1
        runs = [
            Run(a, b, float(np.median(ratios[a:b])), 2 * self.repeats[a:b].sum() > b - a)
            for a, b in itertools.pairwise([0, *breaks.tolist(), len(ratios)])
        ]
        for run in runs:
            run.is_kept = run.as_it_came or len(run) >= (2 if self._is_bold else CONVINCING)
        self._judge_inner(runs)
        self._judge_ends(runs)
        return runs

    def noise(self, at: int) -> float:
        """How far, in logs, rounding can move the file's price of a shared day from the stored one."""
        return float(self._noise[at])

    def is_amid_repeats(self, at: int) -> bool:
        """Whether the file has the very prices that are stored on both sides of a shared day."""
        return 0 < at < len(self.days) - 1 and bool(self.repeats[at - 1] & self.repeats[at + 1])

    def _judge_inner(self, runs: list[Run]) -> None:
        """What lies between two kept runs on one basis was changed."""
        anchor = None
        for at, run in enumerate(runs):
            if not run.is_kept:
                continue
            if anchor is not None and self._on_one_basis(runs[anchor], run):
                for inner in runs[anchor + 1 : at]:
                    inner.is_kept, inner.is_enclosed = False, True
            elif anchor is not None and self._is_left_again(runs[anchor], run, runs[at + 1 :]):
                continue
            anchor = at

    def _is_left_again(self, anchor: Run, run: Run, later: list[Run]) -> bool:
        back = (each for each in later if each.is_kept and self._on_one_basis(anchor, each))
        return not run.as_it_came and next(back, None) is not None

    def _judge_ends(self, runs: list[Run]) -> None:
        """A run at an end of the file has a stored neighbour outside it, whose return must stay sound."""
        for inward, outer in zip((runs, runs[::-1]), self._outer, strict=True):
            run, is_last = inward[0], inward is not runs
            anchor = next((each for each in inward[1:] if each.is_kept), None)
            if run.as_it_came:
                continue
            if outer is not None:
                level = self.levels[run.end - 1 if is_last else run.first]
                basis = anchor.factor if anchor else float(np.median(self.stored / self.levels))
                growth = _apart(level * run.factor / basis, outer) - _apart(level, outer)
                if growth < -_JUMP:
                    run.is_kept = False
                elif growth > _JUMP and (
                    len(run) >= _BEYOND_CHANCE or (anchor and self._smooths(run, is_last))
                ):
                    run.is_kept = True
            elif is_last and anchor and (anchor.as_it_came or len(run) < CONVINCING):
                # The newest prices are the ones that no vendor scales.
                run.is_kept = self._on_one_basis(anchor, run)
            for each in itertools.takewhile(lambda each: not each.is_kept, inward):
                each.is_enclosed = True

    def _smooths(self, run: Run, is_last: bool) -> bool:
        """Whether the file lacks a jump that the store has between an end run and its neighbour."""
        at = run.first if is_last else run.end
        return _apart(*self.levels[at - 1 : at + 1]) - _apart(*self.offered[at - 1 : at + 1]) > _JUMP

    def _on_one_basis(self, earlier: Run, later: Run) -> bool:
        a, b = earlier.end - 1, later.first
        drift = _apart(self.offered[a] / self.levels[a], self.offered[b] / self.levels[b])
        return drift <= self.noise(a) + self.noise(b)


def _declared(record: Inputs, rows: Ints, days: Ints, ratios: Floats) -> Floats:
    """A declared split holds for a file too, unless the file is adjusted for it already."""
    declared, splits = np.ones(len(days)), factors(record, SPLIT)
    for row in np.flatnonzero(splits != 1).tolist():
        at = int(np.searchsorted(rows, row))
        if 0 < at < len(rows) and _apart(ratios[at] * splits[row], ratios[at - 1]) < _apart(
            ratios[at], ratios[at - 1]
        ):
            declared[days >= record.days[row]] *= splits[row]
    return declared


def _apart(one: float, other: float) -> float:
    return abs(math.log(one / other))
