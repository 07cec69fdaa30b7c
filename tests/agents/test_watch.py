import json
import threading

from agents.feeds.events.decoding import decode_events
from agents.pipeline.pipeline import Pipeline
from agents.watch import Watch
from monitor.store.database import Store
from tailwatch.settings_file import parse_settings
from tests.support.cli import run


def event(day):
    return json.dumps({"series": "a", "date": f"2024-01-0{day}", "return": -0.5})


def test_a_stop_keeps_the_lines_that_were_read_during_the_last_transaction(tmp_path, monkeypatch):
    rounds = (decode_events([(day, event(day).encode())], "stdin") for day in range(1, 9))
    monkeypatch.setattr("agents.watch.read_stream", lambda *_: rounds)
    stop, accepted = threading.Event(), 0
    with Store.open(str(tmp_path / "a.db"), create=True) as store:
        for outcome in Watch(Pipeline(store, parse_settings({"models": {}})), stop, print).stream(None):
            accepted += outcome.accepted
            stop.set()
    assert accepted == 2


def test_an_option_for_files_is_not_ignored_on_standard_input(tmp_path):
    db = tmp_path / "a.db"
    assert "--percent" in run("watch", "-", "--percent", "--db", db, stdin=event(1), status=2).stderr
    assert not db.exists()
