"""A feed's own messages on the real broker, beginning with the steps of docs/feeds.md."""

import json
import re
import shlex
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from arch.data import sp500

from agents.feeds.events.messages import MessageReader
from agents.worker.inbox import Fetch, Run
from agents.worker.parcels import to_parcel
from tailwatch.settings_file import parse_settings
from tests.support.cli import records, run
from tests.support.registry import TICK, Registry
from tests.support.services import wait_for
from tests.support.workers import Deployment, wait_until_shared

PAGE = (Path(__file__).parents[3] / "docs" / "feeds.md").read_text(encoding="utf-8")
TABLES = tomllib.loads(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)[0])
NO_MODELS = {"models": {}}


def tick(time, close, symbol="ACME"):
    return {"symbol": symbol, "ts": pd.Timestamp(time, tz="America/New_York").value // 10**6, "close": close}


def send(deployment, *ticks, encode=lambda each: json.dumps(each).encode(), **options):
    with deployment.producer() as producer:
        for each in ticks:
            producer.send(deployment.topic, encode(each), **{"key": each["symbol"].encode(), **options}).get(
                60
            )


def prices(deployment):
    standing = "SELECT price FROM observation_history WHERE superseded_at IS NULL ORDER BY series, date"
    return [price for (price,) in deployment.query(standing)]


@pytest.mark.parametrize(("key", "ordered"), [(b"ACME", True), (b"trade-17", False), (None, False)])
def test_ticks_count_as_in_order_only_under_the_key_of_their_series(key, ordered):
    value = json.dumps(tick("2024-03-05 10:00", 1)).encode()
    record = SimpleNamespace(offset=0, timestamp=0, key=key, value=value, headers=())
    fetch = Fetch(Run(0, "kafka:ticks/0", "id", fetched=0, stored=0), 0, 1, [record])
    assert to_parcel([fetch], MessageReader(parse_settings(TABLES).feed)).ordered == ordered


def test_a_newcomer_gets_from_ticks_to_a_breach_alert_whatever_a_kill(broker, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    history = sp500.load()[["Close"]].tail(600)
    history.to_csv("ACME.csv")
    last = history.Close.iloc[-1]
    preview, replay, start, alerts = map(shlex.split, re.findall(r"^tailwatch (.*)$", PAGE, re.MULTILINE))
    with Deployment(broker, tmp_path / "tailwatch.db", tmp_path, {"feed": TABLES["feed"]}) as deployment:
        deployment.config = deployment.config.rename("tailwatch.toml").absolute()
        run("topics", "--create")
        send(deployment, tick("2019-01-02 10:00", last * 0.99), tick("2019-01-02 12:00", last * 0.8))
        assert len(re.findall(r"tick +ACME +2019-01-02 +1[02]:00:00-05:00 +price", run(*preview).stdout)) == 2
        assert not Path("tailwatch.db").exists()
        run(*replay)
        assert start == ["worker"]
        worker = deployment.start()
        wait_for(lambda: records("alerts", "--kind", "early_warning"), "the early warning", 300)
        send(deployment, tick("2019-01-02 16:00", last * 0.885), tick("2019-01-02 13:00", last))
        deployment.wait_until_stored(worker)
        worker.kill()
        assert len(prices(deployment)) == 600

        send(deployment, tick("2019-01-02 16:05", last))
        deployment.wait_until_stored(deployment.start())
        assert "ACME lost 11.50% on 2019-01-02" in run(*alerts).stdout
        assert len(records("alerts", "--kind", "early_warning")) == 1
        assert not records("alerts", "--kind", "correction")


def test_the_clock_waits_for_every_partition_and_the_worker_for_the_registry(broker, postgres_url, tmp_path):
    with Registry() as registry:
        feed = {**TABLES["feed"], "close_delay_seconds": 0, "schema_registry": registry.url}
        with Deployment(broker, postgres_url, tmp_path, {**NO_MODELS, "feed": feed}) as deployment:
            worker = deployment.start()
            wait_until_shared([worker])
            with deployment.producer(transactional_id=deployment.group) as producer:
                producer.init_transactions()
                producer.begin_transaction()
                late = json.dumps(tick("2024-03-05 15:00", 103)).encode()
                producer.send(deployment.topic, late, partition=1).get(60)

                registry.status = 503
                early = tick("2024-03-05 10:00", 101)
                send(deployment, early, encode=lambda each: registry.avro(TICK, each), key=None, partition=0)
                wait_for(lambda: worker.health["status"] == "failing", "the registry to be missed")
                assert worker.health["checks"]["schema_registry"] is False
                assert not deployment.query("SELECT 1 FROM open_days")
                registry.status = None
                wait_for(lambda: deployment.query("SELECT 1 FROM open_days"), "the first tick")
                assert worker.health["checks"]["schema_registry"]

                with pytest.raises(AssertionError, match="must not come"):
                    wait_for(lambda: prices(deployment), "a close that must not come", 2)
                producer.commit_transaction()
            assert wait_for(lambda: prices(deployment), "the clock to close the day") == [103]
            assert not deployment.query("SELECT 1 FROM rejected_events")
            assert not deployment.query("SELECT 1 FROM alerts WHERE kind = 'correction'")


def test_without_a_close_the_latest_timestamp_stands_on_whichever_partition(broker, tmp_path):
    day = [("10:00", 88.51), ("12:00", 94.07), ("16:00", 88.51)]
    orders = {"IN_ORDER": day, "NOON_LAST": [day[0], day[2], day[1]]}
    with Deployment(broker, tmp_path / "a.db", tmp_path, NO_MODELS) as deployment:
        worker = deployment.start()
        wait_until_shared([worker])
        for partition, ticks in enumerate(zip(*orders.values(), strict=True)):
            with deployment.producer() as producer:
                for name, (clock, price) in zip(orders, ticks, strict=True):
                    event = {"series": name, "date": f"2024-03-05T{clock}:00-05:00", "price": price}
                    producer.send(
                        deployment.topic, json.dumps(event).encode(), b"k", partition=partition
                    ).get(60)
            deployment.wait_until_stored(worker)
        assert prices(deployment) == [88.51, 88.51]


def test_ticks_that_a_wrong_path_rejected_are_read_after_a_rewind(broker, tmp_path):
    tables = {**NO_MODELS, "feed": TABLES["feed"] | {"price": "last"}}
    with Deployment(broker, tmp_path / "tailwatch.db", tmp_path, tables) as deployment:
        options = ("--config", deployment.config, "--db", tmp_path / "tailwatch.db")
        run("topics", "--create", *options)
        send(deployment, tick("2024-03-05 15:00", 103), tick("2024-03-05 17:00", 104))
        worker = deployment.start()
        deployment.wait_until_stored(worker)
        worker.kill()
        assert prices(deployment) == []
        deployment.config.write_text(deployment.config.read_text().replace('"last"', '"close"'))
        run("topics", "--rewind", "--topic", deployment.topic[:-1], *options, status=2)
        run("topics", "--rewind", *options)
        deployment.wait_until_stored(deployment.start())
        assert prices(deployment) == [103]
        assert deployment.query("SELECT count(*) FROM audit_log WHERE action = 'rewind'") == [(1,)]
        run("verify", *options)
