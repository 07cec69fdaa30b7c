import pytest

from agents.delivery.cloudevents import decode
from agents.delivery.sinks import text
from agents.delivery.sinks.base import SinkError
from agents.delivery.sinks.console import ConsoleSink
from agents.delivery.sinks.file import FileSink
from monitor.store.database import Store
from tests.support.outbox import make_alert, recorded, relay_to, sink_settings, store_alerts


def test_the_console_prints_no_control_codes(capsys):
    ConsoleSink(sink_settings(type="console")).send(recorded(make_alert("a\x1b[2J\nb")))
    assert capsys.readouterr().out == "medium  breach         a\\x1b[2J\\nb has a breach.\n"


def test_the_console_shows_history_only_as_it_is_loaded_and_a_file_keeps_all(tmp_path, capsys):
    path = tmp_path / "alerts.jsonl"
    with Store.open(tmp_path / "a.db", create=True) as store:
        stored = store_alerts(store, make_alert("earlier", age=900), make_alert("recent", age=1))
        with relay_to(store, console={"type": "console"}, log={"type": "file", "path": str(path)}) as relay:
            stored += store_alerts(store, make_alert("piped", age=900))
            assert relay.drain(60)
    assert [line.split()[2] for line in capsys.readouterr().out.splitlines()] == ["recent", "piped"]
    assert [decode(line).alert.id for line in path.read_bytes().splitlines()] == stored


def test_a_torn_line_spoils_no_other_and_the_file_can_be_rotated(tmp_path):
    path, (first, second) = tmp_path / "alerts.jsonl", recorded(make_alert(), make_alert())
    sink = FileSink(sink_settings(type="file", path=str(path)))
    path.write_text('{"specver')
    sink.send([first])
    rotated = path.rename(tmp_path / "old.jsonl")
    sink.send([second])
    assert decode(rotated.read_bytes().splitlines()[1]) == first
    assert decode(path.read_bytes()) == second


def test_a_file_that_cannot_be_written_says_why(tmp_path):
    with pytest.raises(SinkError, match="No such file or directory"):
        FileSink(sink_settings(type="file", path=str(tmp_path / "no" / "file"))).send(recorded(make_alert()))


def test_a_tilde_that_names_no_home_is_part_of_the_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FileSink(sink_settings(type="file", path="~alerts.jsonl")).send(recorded(make_alert()))
    assert decode((tmp_path / "~alerts.jsonl").read_bytes()).alert.series == "SPX"


@pytest.mark.parametrize("room", [80, 160, 400, 5000])
def test_a_digest_fits_its_room_and_accounts_for_every_alert(room):
    digest = text.body([make_alert(f"S{i}") for i in range(40)], room)
    assert len(digest) <= room
    assert f"And {40 - digest.count('has a breach')} more" in digest
