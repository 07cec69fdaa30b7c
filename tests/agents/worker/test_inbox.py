"""The rules that keep events from being lost, where no broker can be made to break them on demand."""

import json
import socket
import threading
from types import SimpleNamespace

import pytest

from agents.worker import endpoints
from agents.worker import inbox as inbox_module
from agents.worker.inbox import Fetch, Inbox, Run
from agents.worker.parcels import to_parcel
from agents.worker.positions import start_run, topic_id
from schemas.batches import Cursor
from schemas.errors import InputError


def record(offset, value=0.01, timestamp=0, key=b"A", padding=0):
    event = json.dumps({"series": "A", "date": "2020-01-02", "return": value}).encode() + b" " * padding
    return SimpleNamespace(offset=offset, timestamp=timestamp, key=key, value=event, headers=())


def started(inbox, partition=0):
    run = Run(partition, f"kafka:returns/{partition}", "id", fetched=0, stored=0)
    inbox.put(Fetch(run, None, 0, []))
    return run


def test_a_fetch_that_skips_another_is_never_stored():
    inbox = Inbox()
    run, other = started(inbox), started(inbox, 1)
    inbox.put(Fetch(run, 0, 5, [record(0), record(4)]))
    assert to_parcel(inbox.take(0)).cursors[0] == Cursor(run.source, 5, "id")

    inbox.put(Fetch(run, 9, 10, [record(9)]))
    inbox.put(Fetch(other, 0, 1, [record(0)]))
    assert run.abandoned
    assert [fetch.run for fetch in inbox.take(0)] == [other]


def test_large_messages_fill_the_inbox_by_their_size():
    inbox = Inbox()
    run = started(inbox)
    for offset in range(25):
        inbox.put(Fetch(run, offset, offset + 1, [record(offset, padding=1 << 20)]))
    assert inbox.is_full
    assert len(inbox.take(0)) < 15
    assert not inbox.is_full


def test_the_partitions_of_a_burst_share_a_transaction(monkeypatch):
    for name in ("_LINGER_AN_EVENT", "_LONGEST_LINGER"):
        monkeypatch.setattr(inbox_module, name, 60)
    inbox = Inbox()
    runs = {partition: started(inbox, partition) for partition in (0, 1)}
    inbox.take(0)
    inbox.runs = runs
    inbox.put(Fetch(runs[0], 0, 1, [record(0)]))
    threading.Timer(0.05, inbox.put, [Fetch(runs[1], 0, 1, [record(0)])]).start()
    assert [fetch.run.partition for fetch in inbox.take(0)] == [0, 1]


def test_a_keyless_correction_follows_its_original_from_another_partition():
    inbox = Inbox()
    first, second = started(inbox), started(inbox, 1)
    inbox.put(Fetch(first, 0, 1, [record(0, -0.02, timestamp=2000, key=None)]))
    inbox.put(Fetch(second, 0, 1, [record(0, -0.2, timestamp=1000, key=None)]))
    assert [batch.values[0] for batch in to_parcel(inbox.take(0)).batches] == [-0.2, -0.02]


@pytest.mark.parametrize(
    ("cursor", "start", "keeps_token", "lost"),
    [
        (None, 10, True, 0),
        (Cursor("s", 15, "id"), 15, True, 0),
        (Cursor("s", 20, "id"), 20, True, 0),
        (Cursor("s", 4, "id"), 10, True, 1),
        (Cursor("s", 21, "id"), 10, False, 1),
        (Cursor("s", 15, "older"), 10, False, 1),
    ],
)
def test_where_a_partition_starts(cursor, start, keeps_token, lost):
    first = start_run(0, "s", cursor, "id", range(10, 20))
    assert (first.end, first.run.token == "id", len(first.lost)) == (start, keeps_token, lost)
    assert topic_id(first.run.token) == "id"


def test_a_second_worker_on_a_machine_finds_a_port_unless_one_was_asked_for(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(endpoints, "USUAL_PORT", port)
        with endpoints.serving("127.0.0.1", None, dict, bytes) as url:
            assert not url.endswith(f":{port}")
        with (
            pytest.raises(InputError, match="--metrics-port"),
            endpoints.serving("127.0.0.1", port, dict, bytes),
        ):
            pass
