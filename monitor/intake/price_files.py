"""Lays a whole price file over the stored prices, so that the returns over its span are the file's own."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.intake.price_events import place_prices
from monitor.intake.price_runs import CONVINCING, Overlap, Run
from monitor.intake.prices import adjusted, factors, links
from monitor.intake.reprints import REPRINT, VENDOR_NOISE
from monitor.intake.versions import Mention
from monitor.series.inputs import ADJUSTMENT, LINK, LOAD, PRICE, SPLIT, VOID, Inputs, join
from schemas.arrays import Bools, Floats, Ints

_FEW = 5
_WHOLE = 0.8
"""A file that has this share of the stored days in its span is a history, and no list of corrections."""


@dataclass(slots=True)
class Placed:
    offer: Inputs
    """Each price as it is to be stored, with its adjustment and link."""
    settled: list[int] = field(default_factory=list)
    """The days whose price or link is to change, even back to an earlier one."""
    redelivered: list[int] = field(default_factory=list)
    """The days left out of the offer: the file repeats a price that was corrected or voided."""
    factor: float = 1.0
    """Most of the file's prices are this many times the stored ones."""
    doubtful: int | None = None
    """The file's first day, if its price was taken for a correction and may as well be on another basis."""


def absent_days(record: Inputs, offer: Inputs) -> Ints:
    """The stored days that a whole history skips."""
    inside = _inside(record, offer.days)
    absent: Ints = np.setdiff1d(inside, offer.days)
    return absent if len(inside) >= CONVINCING and _is_whole(record, offer.days) else absent[:0]


def whole_files(mentions: Sequence[Mention]) -> set[int]:
    """The loads that were price histories: more than a few corrections, or with stored prices repeated."""
    return {
        each.load
        for each in mentions
        if LINK in each.figures and (len(each.days) > _FEW or (each.stored_by != each.load).any())
    }


def place_file(
    record: Inputs, past: Inputs, offer: Inputs, restate: bool, histories: Collection[int]
) -> Placed:
    """With `restate` the stored prices are replaced even where only their basis differs.

    `histories` are the earlier loads that were whole files too; see `whole_files`.
    """
    offer = offer[np.argsort(offer.days, kind="stable")]
    priced = ~np.isnan(offer.column(PRICE))
    days = offer.days[priced]
    if len(days) < 2 or not np.diff(days).all() or np.isnan(record.column(PRICE)).all():
        return Placed(place_prices(record, offer))
    prices = offer.extra[PRICE][priced]
    redelivered = [] if restate else _redelivered(record, past, days, prices, histories)
    fresh = ~np.isin(days, redelivered)
    rest = offer[~priced]
    offer, days, prices = offer[priced][fresh], days[fresh], prices[fresh]
    if not len(days):
        return Placed(rest, redelivered=redelivered)
    overlap = Overlap(record, days, prices)
    runs = overlap.runs()
    kept_runs = [run for run in runs if run.is_kept]
    if not kept_runs and not _is_whole(record, days):
        return Placed(place_prices(record, join([offer, rest])), redelivered=redelivered)
    placing = _Placing(record, offer, overlap, runs, restate)
    settled = placing.place()
    longest = max(kept_runs, key=len, default=None)
    factor = 1.0
    if longest and len(longest) > 1 and not overlap.repeats[longest.end - 1]:
        factor = float(prices[overlap.in_file[longest.end - 1]] / overlap.stored[longest.end - 1])
    is_doubtful = int(days[0]) in settled and days[0] in overlap.days[:1] and days[0] > record.days[0]
    doubtful = int(days[0]) if is_doubtful and not runs[0].is_kept else None
    return Placed(join([placing.offer(), rest]), settled, redelivered, factor, doubtful)


def _inside(record: Inputs, days: Ints) -> Ints:
    priced = record.days[~np.isnan(record.column(PRICE))]
    inside: Ints = priced[(priced >= days.min()) & (priced <= days.max())]
    return inside


def _is_whole(record: Inputs, days: Ints) -> bool:
    inside = _inside(record, days)
    return bool(np.isin(inside, days).sum() >= _WHOLE * len(inside))


def _redelivered(
    record: Inputs, past: Inputs, days: Ints, prices: Floats, histories: Collection[int]
) -> list[int]:
    """The corrected and voided days for which the file has the old price, on whatever basis.

    What one whole file changed, the next may change back, unless it is the old file with its bad tick.
    """
    past = past[np.isin(past.days, days) & ~np.isnan(past.column(PRICE))]
    if not len(past):
        return []
    overlap = Overlap(record, days, prices)
    runs = overlap.runs()
    suspects = record.days[~np.isnan(record.column(VOID))].tolist()
    is_old = days[-1] <= record.days[-1]
    by_hand = record.days[~np.isin(record.column(LOAD), list(histories))]
    for run in filter(lambda run: run.is_enclosed, runs):
        is_tick = len(run) == 1 and is_old and overlap.is_amid_repeats(run.first)
        corrected = overlap.days[run.first : run.end]
        suspects += (corrected if is_tick else np.intersect1d(corrected, by_hand)).tolist()
    anchors = np.array([at for run in runs if run.is_kept for at in range(run.first, run.end)], np.int64)
    found = []
    for day in np.intersect1d(past.days, suspects).tolist():
        versions, row, at = (
            past[past.days == day],
            np.searchsorted(record.days, day),
            np.searchsorted(days, day),
        )
        gaps, allowed = np.abs(np.log(prices[at] / versions.extra[PRICE])), VENDOR_NOISE
        if len(anchors):
            near = int(anchors[np.abs(overlap.days[anchors] - day).argmin()])
            level = prices[at] * overlap.declared[at] * overlap.levels[near] / overlap.offered[near]
            # Each version is seen through the link that it had.
            chain = overlap.chain[row] / links(record)[row] * links(versions)
            gaps, allowed = np.abs(np.log(level / (adjusted(versions) * chain))), 2 * overlap.noise(near)
            if not math.isnan(standing := adjusted(record)[row] * overlap.chain[row]):
                gaps[links(versions) != links(record)[row]] = math.inf
                allowed = min(allowed, abs(math.log(level / standing)) / 2)
        if gaps.min() <= allowed:
            found.append(day)
    return found


class _Placing:
    """The record and the file on one timeline. Arrays have an entry for each day of either."""

    def __init__(
        self, record: Inputs, offer: Inputs, overlap: Overlap, runs: list[Run], restate: bool
    ) -> None:
        self._offer, self._overlap = offer, overlap
        new = np.setdiff1d(offer.days, record.days)
        rows = join([record, Inputs(new, np.full(len(new), np.nan))])
        self._rows = rows = rows[np.argsort(rows.days)]
        self._in_file = np.searchsorted(rows.days, offer.days)
        self._prices = rows.column(PRICE).copy()
        self._adjustments, self._links = factors(rows, ADJUSTMENT), factors(rows, LINK)
        self._splits = factors(rows, SPLIT)
        if SPLIT in offer.extra:
            given = ~np.isnan(offer.extra[SPLIT])
            self._splits[self._in_file[given]] = offer.extra[SPLIT][given]
        self._wanted = offer.extra[PRICE] * overlap.declared * self._newly_declared(rows)
        self._run = np.full(len(offer), -1)
        """For each day of the file: its kept run, if it is in one."""
        self._noise = np.zeros(len(offer))
        for number, run in enumerate(runs):
            shared = overlap.in_file[run.first : run.end]
            self._run[shared] = number if run.is_kept else -1
            self._noise[shared] = [overlap.noise(at) for at in range(run.first, run.end)]
        self._is_kept: Bools = (self._run >= 0) & (not restate)
        self._basis = next((run.factor for run in runs if run.is_kept), None)
        self._is_whole = _is_whole(record, offer.days)
        staying = np.setdiff1d(np.flatnonzero(~np.isnan(self._prices)), self._in_file[~self._is_kept])
        self._last_staying = int(staying[-1]) if len(staying) else -1

    def place(self) -> list[int]:
        """Gives the days that it changed."""
        before = np.column_stack([self._prices, self._adjustments, self._links])
        if not self._is_kept[0]:
            self._place_first()
        agrees = self._is_kept[1:] & self._is_kept[:-1] & (np.diff(self._run) == 0)
        for at in (np.flatnonzero(~agrees) + 1).tolist():
            self._place_next(at)
        after = np.column_stack([self._prices, self._adjustments, self._links])
        days: list[int] = self._rows.days[(before != after).any(axis=1) & ~np.isnan(self._prices)].tolist()
        return days

    def offer(self) -> Inputs:
        placed = {PRICE: self._prices, ADJUSTMENT: self._adjustments, LINK: self._links}
        extra = self._offer.extra | {key: column[self._in_file] for key, column in placed.items()}
        # A file that is adjusted for a declared split says so itself, which outlasts the declaration.
        splits = self._splits[self._in_file]
        if (confirmed := (splits != 1) & np.append(False, np.diff(self._overlap.declared) == 0)).any():
            extra[SPLIT] = np.where(confirmed, splits, self._offer.column(SPLIT))
        return Inputs(self._offer.days, self._offer.values, extra)

    def _newly_declared(self, rows: Inputs) -> Floats:
        return np.cumprod(self._splits / factors(rows, SPLIT), dtype=np.float64)[self._in_file]

    def _place_first(self) -> None:
        """It goes on the basis of the first kept run; without one it is a price like any single one."""
        row, price = self._in_file[0], self._offer.extra[PRICE][0]
        if self._basis is None:
            scale = float(factors(place_prices(self._rows, self._offer[:1]), ADJUSTMENT)[0])
        else:
            scale = self._wanted[0] / self._basis / np.prod(links(self._rows)[: row + 1]) / price
            scale = (
                1.0 if abs(math.log(scale)) <= self._noise.max() and self._overlap.repeats.any() else scale
            )
        is_alone = row > self._last_staying and np.isnan(self._prices[:row]).all()
        self._replace(0, 1.0 if is_alone else scale)

    def _place_next(self, at: int) -> None:
        earlier, row = self._in_file[at - 1 : at + 1]
        if not self._is_kept[at]:
            self._prices[row], self._adjustments[row] = self._offer.extra[PRICE][at], 1.0
        between = slice(earlier + 1, row + 1)
        stored = self._prices[row] * self._adjustments[row] * np.prod((self._links * self._splits)[between])
        stored /= self._prices[earlier] * self._adjustments[earlier]
        scale = float(self._wanted[at] / self._wanted[at - 1] / stored)
        if not self._is_kept[at]:
            self._replace(at, scale)
            return
        # Next to a replaced price, a kept one keeps its link if rounding explains the rest.
        allowed = REPRINT if self._is_kept[at - 1] else 2 * self._noise[at]
        if self._is_whole and abs(math.log(scale)) > allowed:
            self._links[row] = _rounded_to_one(self._links[row] * scale)

    def _replace(self, at: int, scale: float) -> None:
        """Among stored prices it is adjusted to them. After the last, it sets the basis for what follows."""
        row = self._in_file[at]
        self._prices[row], self._adjustments[row] = self._offer.extra[PRICE][at], 1.0
        if row > self._last_staying:
            self._links[row] = _rounded_to_one(self._links[row] * scale)
        else:
            self._adjustments[row] = _rounded_to_one(scale)


def _rounded_to_one(factor: float) -> float:
    return 1.0 if abs(factor - 1) <= REPRINT else float(factor)
