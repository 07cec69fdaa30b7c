import datetime as dt
import json
import threading

from agents.delivery.outbox_access import OutboxAccess
from agents.delivery.overdue import OverdueCheck
from tests.support.cli import run
from tests.support.desks import DATES, desk_day, open_desk


def check(monitor, row):
    now = dt.datetime.fromisoformat(DATES[row]).replace(hour=23, tzinfo=dt.UTC)
    return OverdueCheck(OutboxAccess(monitor._store, 10, threading.Event())).check(now)


def overdue(monitor):
    return monitor.open_alerts().query("kind == 'overdue'").message.tolist()


def test_it_fires_after_the_due_day_again_for_a_further_case_and_ends_with_the_last_explanation(db):
    with open_desk(db, losses=[100], regime="basel") as monitor:
        monitor.feed([desk_day(260, -150.0), desk_day(261, -150.0)])
        assert check(monitor, 265) == []
        [first] = check(monitor, 266)
        assert (first.severity, first.payload["dates"]) == ("high", [DATES[260]])
        assert check(monitor, 266) == []
        monitor.acknowledge(first.id)
        assert overdue(monitor) == []
        [second] = check(monitor, 267)
        monitor._pipeline.rebuild("Rates")
        monitor.explain("Rates", DATES[260], "market", "Yields rose.")
        assert check(monitor, 268) == []
        assert overdue(monitor) == [second.message]
        monitor.feed(desk_day(261))
        assert overdue(monitor) == []
        monitor.reopen("Rates", DATES[260])
        assert len(check(monitor, 269)) == 1


def test_a_retired_series_owes_nothing():
    with open_desk(regime="basel") as monitor:
        monitor.feed(desk_day(260, -150.0))
        check(monitor, 270)
        monitor.retire("Rates", "Closed.")
        assert [alert.is_resolution for alert in check(monitor, 271)] == [True]


def test_replay_with_deliver_sends_it(tmp_path):
    db, config, sent, day = (tmp_path / name for name in ("t.db", "t.toml", "sent.jsonl", "day.jsonl"))
    open_desk(db).close()
    config.write_text(
        f'[models]\n[series.Rates]\nregime = "basel"\n[sinks.log]\ntype = "file"\npath = "{sent}"'
    )
    day.write_text(json.dumps(desk_day(260, -150.0)))
    run("replay", day, "--deliver", "--db", db, "--config", config)
    assert f"the exception of {DATES[260]} was to be explained by {DATES[265]}" in sent.read_text()


def test_without_a_sink_it_is_logged_all_the_same(tmp_path):
    db, day = tmp_path / "t.db", tmp_path / "day.jsonl"
    open_desk(db, regime="basel").close()
    day.write_text(json.dumps(desk_day(260, -150.0)))
    run("replay", day, "--deliver", "--db", db)
    assert str(DATES[265]) in run("alerts", "--kind", "overdue", "--db", db).stdout
