"""The standing figures of each series once more, packed some months to a row so that they read quickly.

The blocks run from a series' first day without a gap, and the days after the last block are read from their
own rows. So a series with few blocks or none is only slower to read. Whoever clears days clears their blocks.
"""

import itertools
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TypeVar

import numpy as np

from monitor.series.inputs import FIRST_DAY, Inputs, join
from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs_of
from schemas.arrays import Ints
from schemas.tables.resuming import input_blocks

_DAYS_A_BLOCK = 128
_SERIES_AT_ONCE = 200
_Days = TypeVar("_Days", int, Ints)


def ends_block(series_id: int, last_day: int, new_day: int) -> bool:
    """Whether a day that follows a series' last completes a block."""
    return _block_of(series_id, last_day) != _block_of(series_id, new_day)


def pack_stored(connection: Connection, series_ids: Sequence[int]) -> None:
    """Write the complete blocks that these series lack."""
    query = f"SELECT {bulk.day_sql(connection, 'MAX(last_date)')} FROM input_blocks WHERE series_id = {{id}}"
    for first in range(0, len(series_ids), _SERIES_AT_ONCE):
        starts = dict.fromkeys(series_ids[first : first + _SERIES_AT_ONCE], FIRST_DAY)
        for series_id, ((last,),) in bulk.select_by_series(connection, query, starts).items():
            starts[series_id] = FIRST_DAY if last is None else last + 1
        pack(connection, list(load_inputs_of(connection, starts).items()))


def pack(connection: Connection, unpacked: Sequence[tuple[int, Inputs]]) -> None:
    """Each series comes with all of its figures that are in no block."""
    rows = []
    for series_id, inputs in unpacked:
        keys, matrix = (
            list(inputs.extra),
            np.column_stack([inputs.days, inputs.values, *inputs.extra.values()]),
        )
        ends = (np.flatnonzero(np.diff(_block_of(series_id, inputs.days))) + 1).tolist()
        for first, end in itertools.pairwise([0, *ends]):
            block, given = matrix[first:end], keys
            if keys:  # a column is absent where no day has it, as when the rows are read
                columns = np.flatnonzero(~np.isnan(block[:, 2:]).all(axis=0))
                block, given = block[:, [0, 1, *(columns + 2)]], [keys[at] for at in columns]
            last_date = bulk.date_text(int(inputs.days[end - 1]))
            rows.append((series_id, last_date, " ".join(given), block.astype("<f8").tobytes()))
    bulk.insert_rows(connection, input_blocks, tuple(input_blocks.columns.keys()), rows)


def load_packed(connection: Connection, starts: Mapping[int, int]) -> dict[int, Inputs]:
    """By series id: the figures that stand, from that series' day in `starts` on."""
    query = (
        f"SELECT {bulk.day_sql(connection, 'last_date')}, extra_columns, figures FROM input_blocks "
        "WHERE series_id = {id} AND last_date >= {since} ORDER BY last_date"
    )
    blocks = bulk.select_by_series(connection, query, starts)
    rest = {each: own[-1][0] + 1 if own else starts[each] for each, own in blocks.items()}
    found = load_inputs_of(connection, rest)
    for series_id, own in blocks.items():
        parts = [
            _unpack(keys.split(), b"".join(map(itemgetter(2), alike)))
            for keys, alike in itertools.groupby(own, itemgetter(1))
        ]
        if parts:
            found[series_id] = join([parts[0].since(starts[series_id]), *parts[1:], found[series_id]])
    return found


def _block_of(series_id: int, days: _Days) -> _Days:
    """Series take turns to complete a block, so that no close has to pack them all."""
    return (days + series_id) // _DAYS_A_BLOCK


def _unpack(keys: list[str], figures: bytes) -> Inputs:
    days, values, *extra = np.frombuffer(figures, "<f8").reshape(-1, 2 + len(keys)).T
    return Inputs(days.astype(np.int64), values, dict(zip(keys, extra, strict=True)))
