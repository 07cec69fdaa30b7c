"""Turns fetches into the parcel of one transaction."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby

from agents.feeds.events.messages import MessageReader, message_of
from agents.worker.inbox import Fetch, Record, Run
from schemas.batches import Cursor, Parcel


def to_parcel(fetches: Sequence[Fetch], reader: MessageReader | None = None) -> Parcel:
    """All partitions share the parcel, so that the days of a series that is spread over them meet in it."""
    records: dict[Run, list[Record]] = defaultdict(list)
    for fetch in fetches:
        records[fetch.run] += fetch.records
    lasts = {fetch.run: fetch for fetch in fetches}
    parcel = Parcel(
        cursors=[Cursor(run.source, last.end, run.token, last.digest) for run, last in lasts.items()]
    )
    parcel.rejected += [lost for fetch in fetches for lost in fetch.lost]
    reader = reader or MessageReader(None)
    for run, stretch in _in_sending_order(records) if has_keyless(fetches) else records.items():
        part = reader.read([message_of(record) for record in stretch], run.source)
        parcel.batches += part.batches
        parcel.holdings += part.holdings
        parcel.rejected += part.rejected
    # Under any other key, such as a trade's id, a series' ticks may be spread over the partitions.
    if ticking := {batch.series.encode() for batch in parcel.batches if batch.closes is not None}:
        parcel.ordered = ticking == {record.key for fetch in fetches for record in fetch.records}
    return parcel


def has_keyless(fetches: Sequence[Fetch]) -> bool:
    return any(not record.key for fetch in fetches for record in fetch.records)


def _in_sending_order(records: dict[Run, list[Record]]) -> Iterable[tuple[Run, list[Record]]]:
    """A value and its correction may lie in two partitions. Each partition keeps its own order."""
    tagged = ([(run, record) for record in stretch] for run, stretch in records.items())
    merged = heapq.merge(*tagged, key=lambda pair: pair[1].timestamp)
    for run, pairs in groupby(merged, key=lambda pair: pair[0]):
        yield run, [record for _, record in pairs]
