"""A running checksum of all versions of the values that were sent, which the audit log keeps.

It is a sum over single figures, so a transaction logs only what it added and took away, and a version
keeps its checksum when it is superseded. Series are summed in groups, which keeps an entry small and
still says whose values were edited.
"""

import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from monitor.series.inputs import LOAD, Inputs, join
from monitor.store.database import Connection
from schemas.arrays import Ints

GROUPS = 64
DETAIL = "checksums"
"""Their key in an entry's detail."""

_Words = NDArray[np.uint64]
_MODULUS = 2**64
_unlogged: WeakKeyDictionary[Connection, Counter[int]] = WeakKeyDictionary()
"""By transaction, each of which has a connection object of its own."""


def group_of(series_id: int) -> int:
    return series_id % GROUPS


def in_one_table(by_series: Sequence[tuple[int, Inputs]]) -> tuple[Ints, Inputs]:
    """Each row's series id, and the rows."""
    ids = np.repeat([each for each, _ in by_series], [len(each.days) for _, each in by_series])
    return ids.astype(np.int64), join([Inputs(), *(inputs for _, inputs in by_series)])


def checksums(by_series: Sequence[tuple[int, Inputs]], load: int = 0) -> Counter[int]:
    return row_checksums(*in_one_table(by_series), load)


def row_checksums(ids: Ints, rows: Inputs, load: int) -> Counter[int]:
    """By group. Rows that name no load have `load`; those of load 0 were derived, and do not count."""
    if not len(rows):
        return Counter()
    loads = np.nan_to_num(rows.column(LOAD), nan=load)
    place = _mix(
        _mix(_mix(ids.view(np.uint64)) ^ rows.days.astype(np.int64).view(np.uint64)) ^ loads.astype(np.uint64)
    )
    totals = np.zeros(GROUPS, np.uint64)
    for key, column in {**rows.extra, "value": rows.values, LOAD: loads}.items():
        given = ~np.isnan(column) & (loads != 0)
        figures = (column[given] + 0.0).view(np.uint64)  # SQLite keeps no sign on a zero
        np.add.at(totals, ids[given] % GROUPS, _mix(_mix(place[given] + zlib.crc32(key.encode())) ^ figures))
    return Counter({group: total for group, total in enumerate(totals.tolist()) if total})


def count_written(connection: Connection, written: Mapping[int, int], sign: int = 1) -> None:
    """`sign` is -1 for rows that are deleted."""
    if written:
        _unlogged.setdefault(connection, Counter()).update(
            {key: sign * each for key, each in written.items()}
        )


def take_unlogged(connection: Connection) -> dict[str, str]:
    """What this transaction has changed since it was last asked, as an entry's detail has it."""
    return as_detail(_unlogged.pop(connection, Counter()))


def as_detail(sums: Mapping[int, int]) -> dict[str, str]:
    return {str(group): f"{total % _MODULUS:x}" for group, total in sorted(sums.items()) if total % _MODULUS}


def _mix(words: _Words) -> _Words:
    """The finaliser of SplitMix64, in which each bit moves about half of all others."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return words
