import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.feeds.events.decoding import decode_events, encode_events
from agents.feeds.events.messages import Message, MessageReader
from schemas.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES, MAX_RAW_LENGTH
from tests.support.files import events_of

DAY = {"series": "A", "date": "2024-01-02"}


def decode(*events):
    messages = [json.dumps(each).encode() if isinstance(each, dict) else each for each in events]
    return decode_events(enumerate(messages, 1), "feed")


def nested(depth):
    return b'{"series":"A","date":"2024-01-02","pnl":1,"x":' + b"[" * depth + b"]" * depth + b"}"


def test_each_series_keeps_its_order_and_a_new_kind_starts_a_batch():
    kinds = [
        ("A", "return"),
        ("B", "price"),
        (" A ", "return"),
        ("A", "price"),
        ("A", "return"),
        ("B", "price"),
    ]
    parcel = decode(*({**DAY, "series": name, kind: n, "x": [1]} for n, (name, kind) in enumerate(kinds, 1)))
    assert [(b.series, b.kind, b.values.tolist(), b.positions.tolist()) for b in parcel.batches] == [
        ("A", "return", [1, 3], [1, 3]),
        ("B", "price", [2, 6], [2, 6]),
        ("A", "price", [4], [4]),
        ("A", "return", [5], [5]),
    ]


def test_forecasts_missing_days_and_revisions_survive_a_round_trip():
    events = [
        {**DAY, "pnl": 0.1 + 0.2},
        {**DAY, "pnl": None, "var": {"0.99": -5.0}, "revision": 2},
        {**DAY, "pnl": 1.0, "var": {"0.975": 4.0}, "es": {"0.975": 6.0}, "hypothetical_pnl": 0.0},
        {**DAY, "pnl": 1.0, "risk_theoretical_pnl": 2.0},
    ]
    (batch,) = decode(*events).batches
    np.testing.assert_array_equal(batch.values, [0.1 + 0.2, np.nan, 1, 1])
    np.testing.assert_array_equal(batch.var[0.99], [np.nan, -5, np.nan, np.nan])
    assert batch.revisions.tolist() == [0, 2, 0, 0]
    assert list(map(json.loads, encode_events(batch))) == events


def test_voids_splits_and_timestamps_keep_their_order_and_survive_a_round_trip():
    events = [
        {**DAY, "price": 100.0},
        {**DAY, "date": "2024-01-02T23:30:00.250000-05:00", "price": 50.0, "split": 2.0},
        {**DAY, "void": True, "revision": 3},
        {**DAY, "date": "2024-01-02T00:10:00+09:00", "price": 51.0},
    ]
    first, void, last = batches = decode(*events).batches
    np.testing.assert_array_equal(first.splits, [np.nan, 2])
    np.testing.assert_array_equal(first.event_times, [np.nan, 1704256200.25])
    assert [batch.void for batch in batches] == [False, True, False]
    assert (np.isnan(void.values).tolist(), void.revisions.tolist()) == ([True], [3])
    assert last.event_times.tolist() == [1704121800]
    assert [json.loads(event) for batch in batches for event in encode_events(batch)] == events


@pytest.mark.parametrize(
    ("date", "utc"),
    [
        ("2024-01-02 16:00", "16:00:00"),
        ("2024-01-02T16:00:05.5Z", "16:00:05.5"),
        ("2 Jan 2024 4:30 PM", "16:30:00"),
        ("2024/01/02 12:30 am", "00:30:00"),
        ("Tue, 02 Jan 2024 16:00:00 +0100", "15:00:00"),
        ("20240102T160005", "16:00:05"),
        ("2024-01-02T10:00:00-05:00[America/New_York]", "15:00:00"),
        ("2024-01-02+01:00", None),
    ],
)
def test_the_time_in_a_timestamp_is_kept(date, utc):
    (batch,) = decode({**DAY, "date": date, "pnl": 1}).batches
    expected = utc and np.datetime64(f"2024-01-02T{utc}", "ms").astype(int) / 1000
    assert (batch.event_times if utc is None else batch.event_times[0]) == expected


def test_record_times_stay_with_their_events():
    messages = [json.dumps({**DAY, "series": name, "pnl": 1}).encode() for name in ("A", "", "B", "A")]
    parcel = MessageReader(None).read(
        [Message(n, m, record_time=10 + n) for n, m in enumerate(messages)], "feed"
    )
    assert [batch.record_times.tolist() for batch in parcel.batches] == [[10, 13], [12]]


@pytest.mark.parametrize(
    "event",
    [
        {**DAY, "pnl": "-1.5", "var": {"99%": "2"}},
        {**DAY, "pnl": -1.5, "price": None, "VaR": {"99": 2}},
        {"Series": "A", "DATE": "2024-01-02T23:30:00-05:00", "PnL": -1.5, "var": {"0.990": 2}},
        {**DAY, "date": 20240102, "pnl": -1.5, "var": {"0.99": 2, "0.975": None}},
        b'\xef\xbb\xbf{"series":"A","date":"2024-01-02","pnl":-1.5,"var":{"0.99":2},"beta":NaN}',
    ],
)
def test_clear_deviations_are_read(event):
    (batch,) = decode(event).batches
    assert events_of([batch]) == [("A", "pnl", "2024-01-02", -1.5)]
    assert {level: var.tolist() for level, var in batch.var.items()} == {0.99: [2]}


REASONS = {
    "tombstone": None,
    "is empty": b"",
    "not valid JSON": b'{"series": "A",',
    "not UTF-8": b'{"series": "\xff\0"}',
    "one JSON object": b"[1]",
    "no `date`": {"series": "A", "pnl": 1},
    "`series` is wrong": {**DAY, "series": 7, "pnl": 1},
    "control": {**DAY, "series": "a\0b", "pnl": 1},
    "the limit is 200": {**DAY, "series": "x" * 201, "pnl": 1},
    "'2024-02-30' cannot be read": {**DAY, "date": "2024-02-30", "pnl": 1},
    "'0001-01-01' cannot be read": {**DAY, "date": "0001-01-01", "pnl": 1},
    "begin with its year": {**DAY, "date": "01/02/2024", "pnl": 1},
    "`return` is NaN": {**DAY, "return": float("nan")},
    "`pnl` is infinite": b'{"series":"A","date":"2024-01-02","pnl":1e999}',
    "not a number": {**DAY, "return": True},
    "no value": {**DAY, "retrun": 0.01},
    "send only one": {**DAY, "return": 0.01, "price": 100},
    "only beside a `var`": {**DAY, "pnl": None},
    'send "pnl": null': {**DAY, "var": {"0.99": 1}},
    "must give its level": {**DAY, "pnl": 1, "var": 5},
    "not a confidence level": {**DAY, "pnl": 1, "var": {"0.01": 5}},
    "`revision` is wrong": {**DAY, "pnl": 1, "revision": -1},
    "cannot adjust a `level`": {**DAY, "level": 1, "split": 2},
    "`split` is wrong": {**DAY, "price": 1, "split": -2},
    "nested deeper": nested(MAX_JSON_DEPTH),
    "longer than the limit": {**DAY, "pnl": 1, "x": "y" * MAX_LINE_BYTES},
}


@pytest.mark.parametrize("reason", REASONS)
def test_a_bad_message_is_rejected_and_the_rest_goes_on(reason):
    parcel = decode(nested(MAX_JSON_DEPTH - 1), REASONS[reason], {**DAY, "pnl": 2, "x": "[" * 500})
    assert [batch.values.tolist() for batch in parcel.batches] == [[1, 2]]
    (rejected,) = parcel.rejected
    assert (rejected.source, rejected.position) == ("feed", 2)
    assert reason in rejected.reason
    assert len(rejected.raw) <= MAX_RAW_LENGTH


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>", "a'; --", "../x", "日経 225", 'a"b\\'])
def test_a_name_is_any_text(name):
    assert decode({**DAY, "series": name, "pnl": 1}).batches[0].series == name


TEXT = st.text(st.characters(), max_size=5) | st.sampled_from(["A", "2024-01-02", "0.99", "1e5", "\ud800"])
SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | TEXT
VALUES = SCALARS | st.dictionaries(TEXT, SCALARS, max_size=2) | st.lists(SCALARS, max_size=2)
KEYS = st.sampled_from(
    ["series", "date", "return", "pnl", "var", "es", "hypothetical_pnl", "revision", "VaR"]
)


@settings(max_examples=400)
@given(
    st.binary() | st.dictionaries(KEYS, VALUES, max_size=3).map(lambda fields: {**DAY, "pnl": 1, **fields})
)
def test_any_message_is_an_event_or_a_storable_reject(message):
    parcel = decode(message)
    assert len(parcel.batches) + len(parcel.rejected) == 1
    texts = [each.raw + each.reason for each in parcel.rejected] + [each.series for each in parcel.batches]
    assert b"\0" not in texts[0].encode()
