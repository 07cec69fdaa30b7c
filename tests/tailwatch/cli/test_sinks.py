import pytest
import tomli_w

from monitor.store.database import Store
from tests.support.cli import records, run
from tests.support.outbox import make_alert, relay_to, store_alerts
from tests.support.webhook import Receiver


def test_a_test_alert_passes_filters_and_a_failure_sets_the_status(tmp_path):
    config = tmp_path / "tailwatch.toml"
    with Receiver(lambda request: 404 if request.path == "/wrong" else 200) as receiver:
        good = {"type": "webhook", "url": receiver.url, "kinds": ["limit"]}
        config.write_text(
            tomli_w.dumps({"sinks": {"bad": good | {"url": f"{receiver.url}/wrong"}, "good": good}})
        )
        both = run("sinks", "test", "--config", config, status=1)
        assert both.stdout == "bad: failed: HTTP 404 Not Found\ngood: sent\n"
        assert run("sinks", "test", "good", "--config", config).stdout == "good: sent\n"
    assert len({event["id"] for event in receiver.accepted}) == 2
    assert "did you mean good?" in run("sinks", "test", "god", "--config", config, status=2).stderr
    config.write_text("")
    assert "No sink is set up" in run("sinks", "test", "--config", config, status=2).stderr


@pytest.fixture
def gone(db):
    """A database with two alerts that wait for a disabled sink, and the means to try it again."""
    with Store.open(db, create=True) as store, Receiver(lambda _: 410) as receiver:

        def deliver():
            with relay_to(store, hook={"type": "webhook", "url": receiver.url}) as relay:
                return relay.drain(60)

        store_alerts(store, make_alert("=1+1"), make_alert("SPX", age=2))
        assert not deliver()
        receiver.answer = lambda _: 200
        yield deliver


def test_deliveries_are_shown_and_retried(db, gone):
    def states(*options):
        return [(row["series"], row["state"]) for row in records("sinks", "deliveries", "--db", db, *options)]

    assert states("--sink", "hook") == [("=1+1", "pending"), ("SPX", "pending")]
    assert states("--state", "delivered") == states("--to", "2020-01-01") == []
    assert run("sinks", "deliveries", "--db", db).stdout.count("HTTP 410 Gone") == 2
    assert "'=1+1" in run("sinks", "deliveries", "--db", db, "--format", "csv").stdout
    assert "choose from hook" in run("sinks", "retry", "mail", "--db", db, status=2).stderr
    assert run("sinks", "retry", "--db", db).stdout == "hook: 2 alerts to deliver\n"
    assert gone()
    assert states("--series", "SPX") == [("SPX", "delivered")]
