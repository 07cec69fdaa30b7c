"""Holds a file's rows on disk, and hands them back one series at a time, so that memory stays flat."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import pairwise
from typing import IO

import msgspec
import numpy as np

from schemas.arrays import Floats, Ints
from schemas.batches import Rejected

SERIES, DAY, LINE, VALUE = range(4)
"""The first columns of a record. The figures beside the value follow."""

_IN_MEMORY = 4 << 20
_BUCKET_ROWS = 100_000


def scratch_file(stack: ExitStack) -> IO[bytes]:
    return stack.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))


class RecordSpool:
    """A counting sort on disk: `add` counts each series' rows, and `group` moves them to their places."""

    def __init__(self, width: int, stack: ExitStack) -> None:
        self._width = width
        self._stack = stack
        self._file = scratch_file(stack)
        self.counts = np.zeros(0, np.int64)
        """The rows of each series."""
        self._bounds = [0]

    def add(self, records: Floats) -> None:
        counts = np.bincount(records[:, SERIES].astype(np.int64), minlength=len(self.counts))
        counts[: len(self.counts)] += self.counts
        self.counts = counts
        self._file.write(records.tobytes())

    def group(self) -> None:
        """Gather the records into buckets of whole series, each small enough for memory, and sort each."""
        starts = np.cumsum(self.counts) - self.counts
        _, firsts, bucket_of = np.unique(starts // _BUCKET_ROWS, return_index=True, return_inverse=True)
        places = starts[firsts].tolist()
        self._bounds = [*places, int(self.counts.sum())]
        if len(places) > 1:
            self._gather(bucket_of, places)
        for start, end in pairwise(self._bounds):
            records = self._read(start, end)
            self._file.seek(start * self._width * 8)
            self._file.write(records[np.lexsort((records[:, DAY], records[:, SERIES]))].tobytes())

    def _gather(self, bucket_of: Ints, places: list[int]) -> None:
        """`places` are where each bucket's next records go."""
        grouped = scratch_file(self._stack)
        for start in range(0, self._bounds[-1], _BUCKET_ROWS):
            records = self._read(start, start + _BUCKET_ROWS)
            buckets = bucket_of[records[:, SERIES].astype(np.int64)]
            order = np.argsort(buckets, kind="stable")
            present, cuts = np.unique(buckets[order], return_index=True)
            for bucket, part in zip(present.tolist(), np.split(records[order], cuts[1:]), strict=True):
                grouped.seek(places[bucket] * self._width * 8)
                grouped.write(part.tobytes())
                places[bucket] += len(part)
        self._file.close()
        self._file = grouped

    def __iter__(self) -> Iterator[tuple[int, Floats]]:
        """Each series' number and records, by date and then in the file's order."""
        for start, end in pairwise(self._bounds):
            records = self._read(start, end)
            firsts = np.flatnonzero(np.diff(records[:, SERIES], prepend=-1))
            numbers = records[firsts, SERIES].astype(np.int64).tolist()
            for number, span in zip(numbers, pairwise([*firsts.tolist(), len(records)]), strict=True):
                yield number, records[slice(*span)]

    def _read(self, start: int, end: int) -> Floats:
        self._file.seek(start * self._width * 8)
        return np.frombuffer(self._file.read((end - start) * self._width * 8)).reshape(-1, self._width)


class RejectSpool:
    """A file can be bad from top to bottom, so its rejects wait on disk too."""

    def __init__(self, stack: ExitStack) -> None:
        self._file = scratch_file(stack)
        self.count = 0
        self.first: Rejected | None = None

    def add(self, rejected: Rejected) -> None:
        self._file.write(msgspec.json.encode(rejected) + b"\n")
        self.count += 1
        self.first = self.first or rejected

    def __iter__(self) -> Iterator[Rejected]:
        self._file.seek(0, os.SEEK_SET)
        return map(msgspec.json.Decoder(Rejected).decode, self._file)
