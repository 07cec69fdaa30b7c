"""The part of the public surface that shows when Tailwatch runs, as one fact a line."""

import datetime as dt
import json
import random
from contextlib import suppress

import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

import tailwatch
from tailwatch.cli.main import tailwatch as root
from tailwatch.cli.replay import replay
from tailwatch.dashboard.app import make_app
from tailwatch.dashboard.source import Source
from tests.support.cli import query, records, run
from tests.support.dashboard import serving
from tests.support.services import wait_for
from tests.support.workers import Deployment

_SETTINGS = {
    "models": {
        "hs": {"method": "historical", "window": 100},
        "garch": {"method": "garch", "window": 100, "refit_every": 50},
    },
    "series": {"desk": {"var_limit": 150}, "A": {"value": 1e6}},
    "portfolios": {"P": {"members": ["A", "B"], "models": {"joint": {"method": "covariance"}}}},
    "stress": {"fall": {"shocks": {"A": -0.1}}},
}
_DAYS = [day.date() for day in pd.bdate_range("2015-01-05", periods=620)]


def fill(db):
    """A database with a row in each view, and an alert of each kind that data can raise."""
    rng = random.Random(1)
    with tailwatch.Monitor(db, _SETTINGS) as monitor:
        monitor.feed(event for row, day in enumerate(_DAYS) for event in _events(row, day, rng))
        monitor.feed({"series": "A", "date": _DAYS[-5], "return": -0.2})
        with pytest.warns(tailwatch.RejectedWarning):
            monitor.feed({"series": "A", "date": _DAYS[-1], "return": -7})
        monitor.annotate("A", _DAYS[-5], "a note")
    if hasattr(tailwatch.Monitor, "explain"):
        _add_casework(db)


def _add_casework(db):
    tables = {"bank": {"calendar": "weekdays", "regime": "basel"}, "fund": {"regime": "ucits", "value": 1e6}}
    with tailwatch.Monitor(db, _SETTINGS | {"series": _SETTINGS["series"] | tables}) as monitor:
        for days, pnl in ((_DAYS[-40:-10], 1.0), (_DAYS[-8:], -150.0)):
            monitor.feed({"series": "bank", "date": day, "pnl": pnl, "var": {0.99: 100.0}} for day in days)
        monitor.explain("bank", _DAYS[-1], "market", "a note")
        monitor.feed({"portfolio": "fund", "date": _DAYS[-9], "positions": {"A": 3e6, "B": 1e5}})


def views(db):
    for view in query(db, "SELECT name FROM sqlite_master WHERE type = 'view'"):
        for column in query(db, f"PRAGMA table_info({view['name']})"):
            yield f"{view['name']} has {column['name']} at {column['cid'] + 1}"


def alert_payloads(db):
    for alert in query(db, "SELECT kind, payload FROM alerts"):
        yield from _keys(alert["kind"], json.loads(alert["payload"]))


def command_output(db):
    first = ("status", "breaches", "alerts", "backtest", "attribution", "stress")
    for command in (*first, *_offered(root.list_commands(None), "exceptions", "loads", "audit")):
        yield from _keys(command, records(command, "--db", db))
        header = run(command, "--db", db, "--format", "csv").stdout.splitlines()[0]
        yield from (f"{command} CSV has {name}" for name in header.split(","))


def frames(db):
    with tailwatch.Monitor(db) as monitor:
        views = ("status", "observations", "forecasts", "breaches", "alerts", "fits", "attributions")
        later = _offered(dir(monitor), "exceptions", "open_alerts", "positions", "loads", "audit_log")
        for method in (*views, "backtest", "stress", "rejected", *later):
            yield from (f"Monitor.{method} has {name}" for name in getattr(monitor, method)(**_one(method)))
    with tailwatch.Monitor(config={"models": {}}) as monitor:
        table = pd.DataFrame({"date": _DAYS[:2], "return": [0.01, -0.02]})
        for option in replay.params:
            with suppress(TypeError):  # which is how `feed` refuses an option that it does not have
                with suppress(tailwatch.InputError):
                    monitor.feed(table, **{"series": "X", option.name: None})
                yield f"Monitor.feed takes {option.name}="


def routes(db):
    paths = [each.canonical for each in make_app(Source(str(db))).router.resources()]
    with serving(db) as site:
        for path in paths:
            yield path
            if path.startswith("/api/"):
                with suppress(AssertionError):  # a route that refuses the request shows no keys
                    name = path.removeprefix("/api/")
                    yield from _keys(path, site.data(name, **_one(name)))


def worker(broker, folder):
    """Its metrics and health, and the envelope of its alerts, with the kind that only waiting raises."""
    settings = {"models": {}, "stale_feed": {"grace_days": 0, "settle_seconds": 0}}
    last = dt.datetime.now(dt.UTC).date() - dt.timedelta(6)
    with Deployment(broker, folder / "worker.db", folder, settings) as deployment:
        deployment.publish([{"series": "A", "date": str(last), "return": -0.1, "var": {"0.99": 0.02}}])
        process = deployment.start()
        deployment.wait_until_stored(process)

        def stale():
            sent = [json.loads(message.value) for message in deployment.alert_messages()]
            return next((event for event in sent if event["type"] == "tailwatch.stale_feed"), None)

        yield from _keys("stale_feed event", wait_for(stale, "the feed to be called stale"))
        wait_for(lambda: process.health["status"] == "ok", "the worker to be healthy")
        yield from _keys("/health", process.health)
        for family in text_string_to_metric_families(process.get("/metrics")[1]):
            if family.name.startswith("tailwatch_"):
                yield f"{family.name} is a {family.type}"
                for sample in family.samples:
                    yield from _sample(sample)


def _events(row, day, rng):
    move, other = (0.03 * (rng.random() - 0.5) for _ in range(2))
    loses = row in range(120, 200, 4) or row == 121
    pnl = -150.0 if loses else 2000 * move
    own = {"var": {0.99: 200.0 if row == 600 else 100.0, 0.975: 80.0}, "es": {0.975: 110.0}}
    desk = {"pnl": pnl, "hypothetical_pnl": pnl + 1, "risk_theoretical_pnl": pnl + other, **own}
    yield {"series": "desk", "date": day, **desk}
    yield {"series": "A", "date": day, "return": -0.06 if row == 400 else move}
    yield {"series": "B", "date": day, "return": other}
    yield {"series": "idle", "date": day, "return": move if row > 160 else 0.0}
    yield {"series": "percent", "date": day, "return": move, "var": {0.99: -2.33}}


def _offered(names, *wanted):
    """Those that the release at hand has."""
    return [name for name in wanted if name in names]


def _one(name):
    """The filter for what is slow, or refused, for all series at once."""
    return {"backtest": {"series": "desk"}, "stress": {"series": "P"}, "forecasts": {"series": "A"}}.get(
        name, {}
    )


def _keys(owner, value, path=""):
    """Of JSON, to any depth. Which parameters a fit has depends on its data, and payloads go by kind."""
    if isinstance(value, list):
        for each in value:
            yield from _keys(owner, each, path)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{owner} has {path}{key}"
            if key not in ("parameters", "card") and (key != "payload" or path):
                yield from _keys(owner, each, f"{path}{key}.")


def _sample(sample):
    """A label's value is part of the surface where Tailwatch, and not the deployment, names it."""
    yield sample.name
    for label, value in sample.labels.items():
        yield f"{sample.name} by {label}" + (f"={value}" if label in ("outcome", "kind") else "")
