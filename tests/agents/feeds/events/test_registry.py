"""Bytes from Confluent's own serializers, read through a schema registry."""

import base64
import datetime as dt
import json
from decimal import Decimal

import pytest
from confluent_kafka.schema_registry import Schema, SchemaReference, header_schema_id_serializer
from hypothesis import given, settings
from hypothesis import strategies as st

from agents.feeds.events.decoding import encode_events
from agents.feeds.events.messages import Message, MessageReader
from agents.feeds.events.registry import RegistryUnavailableError, open_registry
from schemas.errors import SettingsError
from schemas.limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from tailwatch.settings_file import parse_settings
from tests.support.registry import TICK, Registry, record
from tests.support.services import free_port

VALUE = {"symbol": "A", "ts": 1709672400000, "close": 5.25}
EVENT = {"series": "A", "date": "2024-03-05T21:00:00+00:00", "price": 5.25}
CHAIN = record("Chain", next=["null", "Chain"])


@pytest.fixture
def registry():
    with Registry() as server:
        yield server


def reader_of(url, **more):
    table = {"series": "symbol", "date": "ts", "price": "close", "schema_registry": url, **more}
    feed = parse_settings({"feed": table}).feed
    return MessageReader(feed, open_registry(feed))


def read(reader, *values, **record):
    """Each message's event, and then the reason of each reject."""
    parcel = reader.read([Message(n, value, **record) for n, value in enumerate(values)], "feed")
    events = [json.loads(event) for batch in parcel.batches for event in encode_events(batch)]
    return events + [each.reason for each in parcel.rejected]


def frame(registry, schema, kind="AVRO"):
    number = registry.client.register_schema("other", Schema(json.dumps(schema), kind))
    return b"\0" + number.to_bytes(4)


def test_avro_and_json_and_plain_messages_share_a_topic_and_each_schema_is_fetched_once(registry):
    values = [registry.avro(TICK, VALUE), registry.json(VALUE), json.dumps(VALUE).encode()] * 2
    assert read(reader_of(registry.url), *values) == [EVENT] * 6
    assert len(registry.requests) == 2


def test_the_schema_may_be_named_by_a_guid_in_a_header(registry):
    headers = []
    value = registry.avro(
        TICK, VALUE, headers=headers, **{"schema.id.serializer": header_schema_id_serializer}
    )
    assert value.startswith(b"\2A")
    assert read(reader_of(registry.url), value, headers=headers) == [EVENT]


def test_logical_types_unions_references_and_a_key_in_avro(registry):
    price = {"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": 2}
    registry.client.register_schema("a/bar", Schema(json.dumps(record("Bar", close=["null", price])), "AVRO"))
    quote = record(
        "Quote",
        ts={"type": "int", "logicalType": "date"},
        tags={"type": "map", "values": {"type": "array", "items": ["long", "float", "boolean"]}},
        side={"type": "enum", "name": "Side", "symbols": ["BID", "ASK"]},
        bar="Bar",
    )
    value = registry.avro(
        Schema(json.dumps(quote), "AVRO", [SchemaReference("Bar", "a/bar", 1)]),
        {"ts": dt.date(2024, 3, 5), "tags": {"x": [-(2**63), 0.5, True]}, "side": "ASK"}
        | {"bar": {"close": Decimal("5.25")}},
    )
    key = registry.avro(record("Key", symbol="string"), {"symbol": "A"}, "key")
    reader = reader_of(registry.url, series="$key", price="bar.close")
    assert read(reader, value, key=key) == [{**EVENT, "date": "2024-03-05"}]


def test_what_cannot_be_read_is_rejected_with_its_cause(registry):
    good, chain = registry.avro(TICK, VALUE), frame(registry, CHAIN)
    nulls = frame(registry, {"type": "array", "items": "null"})
    cases = [
        ("does not have the schema 999", b"\0" + (999).to_bytes(4)),
        ("is Protobuf", frame(registry, "message Tick {}", "PROTOBUF")),
        ("schema cannot be read", frame(registry, {"type": "novel"})),
        ("does not fit", good[:-1]),
        ("does not fit", good + b"\0"),
        ("has no 'symbol'", chain + b"\2" * (MAX_JSON_DEPTH - 1) + b"\0"),
        ("nested deeper", chain + b"\2" * MAX_JSON_DEPTH + b"\0"),
        ("nested deeper", chain + b"\2" * 500_000 + b"\0"),
        ("nested deeper", registry.json({})[:5] + b"[" * 500_000),
        ("more than the limit", nulls + b"\xfe" + b"\xff" * 6 + b"\x01\0"),
        ("longer than the limit", registry.avro(TICK, {**VALUE, "symbol": "x" * MAX_LINE_BYTES})),
    ]
    event, *reasons = read(reader_of(registry.url), *(value for _, value in cases), good)
    assert event == EVENT
    assert [
        (words, reason) for (words, _), reason in zip(cases, reasons, strict=True) if words not in reason
    ] == []


@pytest.mark.parametrize("status", [200, 302, 401, 404, 429, 500])
def test_a_registry_that_gives_no_answer_rejects_nothing(registry, status):
    reader, value = reader_of(registry.url), registry.avro(TICK, VALUE)
    registry.status = status
    with pytest.raises(RegistryUnavailableError, match=registry.url):
        read(reader, value)
    registry.status = None
    assert read(reader, value) == [EVENT]
    assert "/elsewhere" not in dict(registry.requests)


def test_nor_does_a_wrong_path_or_a_closed_port(registry):
    for url in (f"{registry.url}/wrong", f"http://127.0.0.1:{free_port()}"):
        with pytest.raises(RegistryUnavailableError):
            read(reader_of(url), registry.avro(TICK, VALUE))


def test_the_login_comes_from_the_environment_or_a_file(registry, monkeypatch, tmp_path):
    with pytest.raises(SettingsError, match="TAILWATCH_REGISTRY_PASSWORD"):
        reader_of(registry.url, registry_username="me")
    (tmp_path / "password").write_text("hunter2\n")
    monkeypatch.setenv("TAILWATCH_REGISTRY_PASSWORD_FILE", str(tmp_path / "password"))
    monkeypatch.setenv("TOKEN", "hunter3")
    registry.status = 401
    for login in ({"registry_username": "me"}, {"registry_token_env": "TOKEN"}):
        with pytest.raises(RegistryUnavailableError, match="Check the login") as error:
            read(reader_of(registry.url, **login), registry.avro(TICK, VALUE))
        assert "hunter" not in str(error.value)
    basic = base64.b64encode(b"me:hunter2").decode()
    assert [login for _, login in registry.requests] == [f"Basic {basic}", "Bearer hunter3"]


def test_any_bytes_are_an_event_or_a_reject(registry):
    good, reader = (
        registry.avro(TICK, VALUE),
        reader_of(registry.url, timezone="Asia/Tokyo", close_at="15:00"),
    )
    tree = record("Tree", ts="long", below={"type": "map", "values": {"type": "array", "items": "Tree"}})
    starts = [b"", b"\1", good[:5], good[:7], good[:-8], registry.json({})[:5]]
    starts += [frame(registry, schema) for schema in (CHAIN, tree)]

    @settings(max_examples=600)
    @given(st.sampled_from(starts), st.binary(max_size=30))
    def check(start, rest):
        assert len(read(reader, start + rest)) == 1

    check()
