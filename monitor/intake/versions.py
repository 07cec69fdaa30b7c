"""The versions of one day: how one replaces another, and which stands once some loads are undone."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.intake.reprints import REPRINT
from monitor.series.inputs import (
    ADJUSTMENT,
    BOOKKEEPING,
    EVENT_TIME,
    LINK,
    LOAD,
    PRICE,
    RECORD_TIME,
    REVISION,
    SPLIT,
    VOID,
    Inputs,
)
from schemas.arrays import Floats, Ints

VALUE = "value"
FACTORS = (ADJUSTMENT, LINK, SPLIT)
"""A factor of 1 is stored as none."""
ORDER = (REVISION, EVENT_TIME, RECORD_TIME)
"""What decides between two versions, first things first. Where none does, the later to arrive stands."""

Version = dict[str, float]
"""One row of `Inputs`: the columns that are given."""


@dataclass(frozen=True, slots=True)
class Mention:
    """A load sent these figures for some days, as the versions that other loads (or it) stored have them.

    It is what an undo needs beyond the versions themselves: which figures a correction gave and which it
    only kept, and who else sent a value that was stored already.
    """

    load: int
    figures: tuple[str, ...]
    days: Ints
    stored_by: Ints


def merge(version: Version, offered: Version) -> Version:
    """The figures that are offered replace the version's; those left out stay."""
    dropped = {VOID, EVENT_TIME, RECORD_TIME}
    if VOID in offered:
        dropped |= version.keys() - {LINK, SPLIT, REVISION}
    if PRICE in offered:
        dropped.add(ADJUSTMENT)
    elif VALUE in offered and not same_figure(offered[VALUE], version.get(VALUE, math.nan)):
        dropped |= {PRICE, ADJUSTMENT}
    merged = {key: figure for key, figure in version.items() if key not in dropped} | offered
    if REVISION in version:
        merged[REVISION] = max(merged[REVISION], version[REVISION])
    return {key: figure for key, figure in merged.items() if figure != 1 or key not in FACTORS}


def voids_of(days: Ints) -> Inputs:
    """The offer that withdraws some days."""
    return Inputs(days, np.full(len(days), np.nan), {VOID: np.ones(len(days))})


def precedence(offered: Version, version: Version, keys: Sequence[str] = ORDER) -> float:
    """Positive where the offered one is the later, negative where it is the earlier, and 0 if unknown.

    Where both have timestamps, no revision is revision 0. Otherwise it is unordered, as a file's row is.
    """
    if EVENT_TIME in offered and EVENT_TIME in version:
        offered = {REVISION: 0} | offered
    for key in keys:
        lead = offered.get(key, math.nan) - version.get(key, 0 if key == REVISION else math.nan)
        if abs(lead) > 0:
            return lead
    return 0


def is_same_version(one: Version | None, other: Version | None) -> bool:
    """Apart from the return of a price, which follows from the price before."""
    if one is None or other is None:
        return one is other
    return _as_sent(one, None) == _as_sent(other, None)


def same_figure(one: float, other: float, noise: float = REPRINT) -> bool:
    return math.isclose(one, other, rel_tol=noise, abs_tol=0)


def without_loads(
    versions: Inputs, mentions: Sequence[Mention], undone: Collection[int], days: Ints
) -> Inputs:
    """What stands on `days` had the undone loads never come. Each day's `versions` are oldest first."""
    sent: dict[int, dict[int, set[str]]] = defaultdict(lambda: defaultdict(set))
    repeats: dict[tuple[int, int], list[int]] = defaultdict(list)
    for each in mentions:
        wanted = np.isin(each.days, days) & (each.load not in undone)
        for day, owner in zip(each.days[wanted].tolist(), each.stored_by[wanted].tolist(), strict=True):
            sent[day][each.load].update(each.figures)
            if owner != each.load:
                repeats[day, owner].append(each.load)
    standing: dict[int, Version] = {}
    for day, version in to_versions(versions[np.isin(versions.days, days)]):
        owner = int(version[LOAD])
        for load in ([] if owner in undone else [owner]) + repeats[day, owner]:
            offered = _as_sent(version, sent[day].get(load)) | {LOAD: load}
            current = standing.get(day, {})
            if precedence(offered, current) >= 0:
                standing[day] = _taken(current, offered)
    left = ((day, _what_is_left(each)) for day, each in sorted(standing.items()))
    return to_inputs((day, each) for day, each in left if each)


def to_versions(inputs: Inputs) -> list[tuple[int, Version]]:
    keys = [VALUE, *inputs.extra]
    table = np.column_stack([inputs.values, *inputs.extra.values()]).tolist()
    return [
        (day, {key: figure for key, figure in zip(keys, figures, strict=True) if not math.isnan(figure)})
        for day, figures in zip(inputs.days.tolist(), table, strict=True)
    ]


def to_inputs(versions: Iterable[tuple[int, Version]]) -> Inputs:
    rows = list(versions)

    def column(key: str) -> Floats:
        return np.array([row.get(key, math.nan) for _, row in rows], float)

    keys = sorted({key for _, row in rows for key in row} - {VALUE})
    return Inputs(np.array([day for day, _ in rows], np.int64), column(VALUE), {k: column(k) for k in keys})


def _as_sent(version: Version, figures: Collection[str] | None) -> Version:
    """A load that has no mention of a day sent all that its version holds, but the return of a price."""
    if figures is None:
        return {key: figure for key, figure in version.items() if key != VALUE or PRICE not in version}
    given = {key: figure for key, figure in version.items() if key in figures or key in ORDER}
    return {key: 1.0 for key in FACTORS if key in figures} | given


def _taken(current: Version, offered: Version) -> Version:
    """A load that only repeats what stands does not take it over."""
    merged = merge(current, offered)
    return current if current and merged | {LOAD: 0} == current | {LOAD: 0} else merged


def _what_is_left(version: Version) -> Version:
    """A split that was declared for a day that has gone still lies between its neighbours."""
    if VOID in version or not version.keys() <= BOOKKEEPING:
        return version
    return merge(version, {VOID: 1}) if SPLIT in version else {}
