"""A feed's own JSON messages, read through `[feed]`."""

import base64
import gzip
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.feeds.events.decoding import encode_events
from agents.feeds.events.messages import Message, MessageReader
from schemas.errors import SettingsError
from schemas.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from tailwatch.settings_file import parse_settings

PATHS = {"series": "symbol", "date": "ts", "price": "close"}
NEW_YORK = {**PATHS, "timezone": "America/New_York"}
EVENING = 1709692200
"""2024-03-06 02:30 in UTC, which is 21:30 of the day before in New York."""
TICK = {"symbol": "A", "ts": "2024-03-05", "close": 5}
EVENT = {"series": "A", "date": "2024-03-05", "price": 5}


def read(feed, value, **record):
    reader = MessageReader(None if feed is None else parse_settings({"feed": feed}).feed)
    value = value if isinstance(value, bytes | None) else json.dumps(value).encode()
    return reader.read([Message(7, value, **record)], "feed")


def event(feed, value, **record):
    parcel = read(feed, value, **record)
    assert not parcel.rejected
    return json.loads(next(encode_events(*parcel.batches)))


@pytest.mark.parametrize(
    "ts",
    [
        *(EVENING * 1000**power for power in range(4)),
        float(EVENING),
        str(EVENING * 1000),
        "2024-03-06T02:30:00Z",
        "2024-03-06T11:30:00.000000000+09:00",
        "2024-03-05 21:30",
        "2024-03-05T21:30:00",
        "5 Mar 2024 9:30 PM EST",
    ],
)
def test_a_moment_falls_on_its_day_in_the_feeds_time_zone(ts):
    (batch,) = read(NEW_YORK, {**TICK, "ts": ts}).batches
    assert (str(batch.days.astype("datetime64[D]")[0]), batch.event_times[0]) == ("2024-03-05", EVENING)


@pytest.mark.parametrize(
    ("ts", "date"),
    [(EVENING, "2024-03-06"), ("2024-03-05T21:30:00-05:00", "2024-03-05"), (20240305, "2024-03-05")],
)
def test_without_a_time_zone_the_date_counts_as_written_or_in_utc(ts, date):
    assert event(PATHS, {**TICK, "ts": ts})["date"][:10] == date


@pytest.mark.parametrize(
    ("close_at", "date", "utc"),
    [
        ("16:00", "2024-03-08", 1709931600),  # 21:00 UTC
        ("16:00", "2024-03-10", 1710100800),  # 20:00 UTC, on the day that the clocks go forward
        ("24:00", "2024-03-10", 1710129600),
    ],
)
def test_the_close_follows_the_wall_clock(close_at, date, utc):
    (batch,) = read({**NEW_YORK, "close_at": close_at}, {**TICK, "ts": f"{date}T10:00"}).batches
    assert batch.closes.tolist() == [utc]


def test_paths_lead_into_objects_and_lists_and_other_fields_keep_their_names():
    feed = {"series": "id", "date": "a.b", "pnl": "legs.1.pnl", "var": {"0.99": "risk.v"}, "es": "risk.es"}
    message = {
        "id": 17,
        "a.b": "2024-03-05",
        "legs": [{}, {"pnl": "-3"}],
        "risk": {"v": 2, "es": {"97.5": 4}},
    }
    assert event({**feed, "split": ""}, {**message, "level": 2, "revision": 3, "split": "no"}) == {
        "series": "17",
        "date": "2024-03-05",
        "pnl": -3,
        "var": {"0.99": 2},
        "es": {"0.975": 4},
        "revision": 3,
    }


@pytest.mark.parametrize(
    ("series", "key"),
    [
        ({}, b"A"),
        ({"series": "$key"}, b'"A"'),
        ({"series": "$key"}, b'{"schema": {"type": "string"}, "payload": "A"}'),
        ({"series": "$key"}, b'{"symbol": "A"}'),
        ({"series": "$key.symbol"}, b'{"venue": "X", "symbol": "A"}'),
    ],
)
def test_the_series_may_be_in_the_key(series, key):
    assert event({"date": "ts", "price": "close", **series}, {**TICK, "symbol": "B"}, key=key) == EVENT


def test_the_date_may_be_the_records_time():
    found = event({**NEW_YORK, "date": "$timestamp"}, {"symbol": "A", "close": 5}, record_time=EVENING)
    assert found["date"] == "2024-03-05T23:30:00-03:00"


def test_events_in_our_own_format_may_share_the_topic_and_keep_their_date():
    own = {**EVENT, "date": "2024-03-05T00:00:00+00:00"}
    assert event(NEW_YORK, own) == own
    assert event(PATHS, {"symbol": "A", "ts": "2024-03-05", "void": True})["void"]
    assert read({"price": "close"}, {**EVENT, "venue": "X"}).rejected


def test_connects_envelope_is_opened_and_its_dates_and_decimals_are_read():
    kind = "org.apache.kafka.connect.data."
    fields = [
        {"field": "ts", "type": "int32", "name": f"{kind}Date"},
        {"field": "close", "type": "bytes", "name": f"{kind}Decimal", "parameters": {"scale": "2"}},
    ]
    # Taken for a number in quotes, this text would give a wrong price.
    assert base64.b64decode("1234") == (-2_658_824).to_bytes(3, signed=True)
    message = {
        "schema": {"type": "struct", "fields": [{"field": "after", "type": "struct", "fields": fields}]},
        "payload": {"after": {"symbol": "A", "ts": 19787, "close": "1234"}},
    }
    feed = {"series": "after.symbol", "date": "after.ts", "pnl": "after.close"}
    assert event(feed, message) == {"series": "A", "date": "2024-03-05", "pnl": -26588.24}
    assert event({}, {"schema": None, "payload": EVENT}) == EVENT


REASONS = {
    "no 'close' (`price` in [feed]); its fields are 'symbol', 'ts'": (PATHS, {"symbol": "A", "ts": 1}),
    "no '$key'": ({**PATHS, "series": "$key"}, TICK),
    "not an object": (PATHS, [TICK]),
    "tombstone": (PATHS, None),
    "'19787' is neither YYYYMMDD nor Unix time": (PATHS, {**TICK, "ts": 19787}),
    "'202403051600' is neither": (PATHS, {**TICK, "ts": 202403051600}),
    "'20240305160000' is neither": (PATHS, {**TICK, "ts": 20240305160000}),
    "out of range": (NEW_YORK, {**TICK, "ts": "0001-01-01T00:00:00Z"}),
    "not in the feed's time zone": (NEW_YORK, {**TICK, "ts": "2024-03-05 10:00 CST"}),
    "the time in": ({**NEW_YORK, "close_at": "16:00"}, {**TICK, "ts": "2024-03-05 25:61"}),
    "`var` has no level": ({**PATHS, "var": "close"}, TICK),
    "does not fit the schema": (PATHS, {"schema": {"fields": 5}, "payload": TICK}),
    "nested deeper": (PATHS, b"[" * (MAX_JSON_DEPTH + 1)),
    "longer than the limit": (PATHS, {**TICK, "x": "y" * MAX_LINE_BYTES}),
    "own field names, set [feed]": (None, TICK),
    "Kafka Connect's envelope": (None, {"schema": None, "payload": EVENT}),
    "schema registry (schema 258); set `schema_registry`": (None, b"\0\0\0\1\2{}"),
    "AWS Glue": (PATHS, b"\3\0" + bytes(20)),
    "single-object": (PATHS, b"\xc3\x01" + bytes(20)),
    "gzip": (None, gzip.compress(b"{}", mtime=0)),
}


@pytest.mark.parametrize("reason", REASONS)
def test_the_reason_names_what_cannot_be_read(reason):
    (rejected,) = read(*REASONS[reason]).rejected
    assert reason in rejected.reason


def test_a_schema_in_the_header_is_named_too():
    (rejected,) = read(None, b"\2A", headers=[("__value_schema_id", b"\1" + bytes(16))]).rejected
    assert "schema 00000000-0000" in rejected.reason


@pytest.mark.parametrize(
    ("feed", "words"),
    [
        ({"price": "a", "pnl": "b"}, "one value"),
        ({"timezone": "New York"}, "unknown"),
        ({"timezone": "America"}, "unknown"),
        ({"close_at": "16:00"}, "needs a `timezone`"),
        ({"close_at": "4pm", "timezone": "UTC"}, "write a time"),
        ({"schema_registry": "https://me:hunter2@127.0.0.1"}, "a login goes in"),
        ({"schema_registry": "http://127.0.0.1", "registry_token_env": "hunter2!"}, "not the secret"),
    ],
)
def test_wrong_settings_are_refused_without_repeating_a_secret(feed, words):
    with pytest.raises(SettingsError, match=words) as error:
        parse_settings({"feed": feed})
    assert "hunter2" not in str(error.value)


WORDS = st.sampled_from(
    [*TICK, "var", "void", "schema", "payload", "fields", "field", "name", "9999-12-31T23:59:59-23:00"]
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=400)
@given(st.binary() | JSON | st.dictionaries(WORDS, JSON, max_size=2).map(TICK.__or__), st.binary(max_size=6))
def test_any_message_is_an_event_or_a_reject(value, key):
    parcel = read(
        {"date": "ts", "price": "close", "timezone": "Asia/Tokyo", "close_at": "15:00"}, value, key=key
    )
    assert len(parcel.batches) + len(parcel.rejected) == 1


@pytest.mark.parametrize("ts", [EVENING * 10, EVENING // 86_400, 0, -1.5])
def test_a_number_in_no_unit_of_time_is_refused_with_the_units(ts):
    (rejected,) = read(PATHS, TICK | {"ts": ts}).rejected
    assert "Unix time in s, ms" in rejected.reason
