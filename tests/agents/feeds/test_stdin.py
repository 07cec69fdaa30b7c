import io
import os

import pytest

from agents.feeds.stdin import read_stream
from schemas.limits import MAX_LINE_BYTES

LINE = '{"series": "Ä", "date": "2024-01-02", "pnl": 125}\n'


def positions(parcels):
    return [line for parcel in parcels for batch in parcel.batches for line in batch.positions.tolist()]


def test_whole_lines_are_handed_on_as_they_arrive():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as stream:
        parcels = read_stream(stream, idle_seconds=0.01)
        assert positions([next(parcels)]) == []
        os.write(writing, (LINE + LINE[:-3]).encode())
        assert positions([next(parcel for parcel in parcels if parcel.batches)]) == [1]
        idle = next(parcels)
        assert (idle.batches, idle.rejected) == ([], [])
        os.write(writing, b"5}")
        os.close(writing)
        assert [batch.values.tolist() for parcel in parcels for batch in parcel.batches] == [[125]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_encodings_and_blank_lines(encoding):
    parcels = list(read_stream(io.BytesIO(f"{LINE}\n{LINE}".replace("\n", "\r\n").encode(encoding)), 1))
    assert positions(parcels) == [1, 3]
    assert {batch.series for parcel in parcels for batch in parcel.batches} == {"Ä"}


def test_an_endless_line_is_one_reject():
    parcels = list(read_stream(io.BytesIO(b"x" * 5 * MAX_LINE_BYTES + b"\n" + LINE.encode()), 1))
    assert positions(parcels) == [2]
    assert [each.position for parcel in parcels for each in parcel.rejected] == [1]
