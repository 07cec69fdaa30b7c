import datetime as dt
import re

import numpy as np

from monitor.store.alerts import insert_alerts
from monitor.store.database import Store
from monitor.store.overview import exception_places
from schemas.alerts import Alert
from tailwatch.api.monitor import Monitor
from tests.support.cli import query, run
from tests.support.dashboard import serving
from tests.support.trading_floor import DAYS, ODD_NAMES, RED_DAYS, desk_day, returns


def names(rows):
    return [row["series"] for row in rows]


def test_series_come_worst_first_with_the_figures_of_status(either_floor):
    rows = either_floor.data("overview")
    assert sorted(names(rows)) == sorted(names(query(either_floor.db, "SELECT series FROM series")))
    assert (rows[0]["series"], rows[0]["attention"]) == ("RATES", "urgent")
    zones = [row["zone"] for row in rows]
    assert zones == sorted(zones, key=["red", "yellow", "green", None].index)
    keys = ("model", "date", "zone", "exceptions", "n", "next_var", "next_es", "next_var_money")
    shown = {row["series"]: [row[key] for key in keys] for row in rows}
    for status in query(either_floor.db, "SELECT * FROM status WHERE is_headline = 1"):
        assert shown[status["series"]] == [status[key] for key in keys]


def test_search_and_tiles_narrow_the_list(floor):
    assert names(floor.data("overview", q="he", sort="series")) == ["HEDGED", "HELD_UP"]
    assert names(floor.data("overview", show="warming_up")) == ["HELD_UP", "NEW", "ONE_PRICE"]
    assert names(floor.data("overview", show="breach")) == sorted(ODD_NAMES)
    assert names(floor.data("overview", show="model_failure")) == ["RATES"]


def test_open_alerts_are_firing_conditions_and_the_last_week(either_floor):
    latest, recent = {}, set()
    last_dates = {row["series"]: row["date"] for row in either_floor.data("overview")}
    for alert in reversed(either_floor.data("alerts")):
        age = np.datetime64(last_dates[alert["series"]]) - np.datetime64(alert["date"])
        if not alert["withdrawn_at"] and "condition" in alert["payload"]:
            latest[alert["series"], alert["payload"]["condition"]] = alert
        elif not alert["withdrawn_at"] and age.astype(int) < 7:
            recent.add(alert["id"])
    firing = {alert["id"] for alert in latest.values() if alert["payload"]["state"] == "firing"}
    assert recent
    assert 0 < len(firing) < len(latest)
    assert {alert["id"] for alert in either_floor.data("alerts", open=1)} == firing | recent
    assert sum(row["open_alerts"] for row in either_floor.data("overview")) == len(firing | recent)


def test_corrections_that_clear_a_series_close_its_alerts(own_floor):
    assert own_floor.data("overview", q="RATES")[0]["zone"] == "red"
    with Monitor(own_floor.db) as monitor:
        monitor.feed([desk_day("RATES", day, 0.0, hypothetical_pnl=0.0) for day in RED_DAYS[2:]])
    (row,) = own_floor.data("overview", q="RATES")
    assert (row["zone"], row["exceptions"], row["model_failure"]) == ("green", 3, 0)
    assert {alert["kind"] for alert in own_floor.data("alerts", series="RATES", open=1)} == {"correction"}


def test_a_stale_feed_is_urgent_until_it_resolves(own_floor):
    for state, attention in (("firing", "urgent"), ("resolved", "none")):
        payload = {"condition": "stale_feed", "state": state}
        about = {"series": "NEW", "date": dt.date(2024, 1, 2), "kind": "stale_feed", "severity": "high"}
        with Store.open(own_floor.db) as store, store.write() as connection:
            insert_alerts(connection, [Alert(id=state, message=state, payload=payload, **about)])
        assert own_floor.data("overview", q="NEW")[0]["attention"] == attention


def test_each_exception_is_placed_by_the_days_until_it_leaves(either_floor):
    with Store.open(either_floor.db, read_only=True) as store, store.read() as connection:
        places = exception_places(connection, ["FX", "YOUNG", "NEW"])
    # Day 250 of 400 is the 101st of the window; the breach of day 300 was withdrawn.
    assert places["FX"] == [(DAYS[250], 101)]
    assert [place for _, place in places["YOUNG"]] == [DAYS.index(day) - 149 for day, _ in places["YOUNG"]]
    assert "NEW" not in places


def test_two_thousand_series_come_in_pages(tmp_path):
    with Monitor(tmp_path / "many.db", {"models": {"ewma": {"method": "ewma"}}}) as monitor:
        monitor.feed(event for number in range(2000) for event in returns(f"S{number:04}", [0.01]))
    with serving(tmp_path / "many.db") as site:
        for page, first in ((1, 0), (2, 50), (40, 1950), (99, 1950)):
            found = re.findall(r'class="name"[^>]*>S(\d+)<', site.get("/", page=page).text)
            assert list(map(int, found)) == list(range(first, first + 50))


def test_an_alert_about_a_stream_is_open_and_links_to_no_series(db):
    today, firing = dt.datetime.now(dt.UTC).date(), {"condition": "stale_feed", "state": "firing"}
    about = [
        ("database", today, "stale_feed", firing),
        ("kafka:returns", today, "data_quality", {"once": True}),
        ("inbox", today - dt.timedelta(8), "data_quality", {"once": True}),
    ]
    with Monitor(db, {"models": {}}) as monitor:
        monitor.feed(desk_day("A", 0, 1.0))
    with Store.open(db) as store, store.write() as connection:
        insert_alerts(
            connection,
            [
                Alert(
                    id=name, series=name, date=date, kind=kind, severity="high", message=name, payload=payload
                )
                for name, date, kind, payload in about
            ],
        )
    with serving(db) as site:
        assert sorted(names(site.data("alerts", open=1))) == ["database", "kafka:returns"]
        for path in ("/", "/alerts"):
            page = site.get(path).text
            assert ">kafka:returns<" in page
            assert set(re.findall(r'href="/series\?series=([^"]*)"', page)) <= {"A"}


def test_pages_follow_a_step_an_undo_a_retirement_and_a_drop(db):
    with Monitor(db, {"models": {}}) as monitor, serving(db) as site:
        monitor.feed(desk_day("A", day, -3e6) for day in range(2))
        monitor.feed(desk_day("A", 2, -3e6))
        for change, last in (
            (lambda: monitor.explain("A", DAYS[0], "market", "A sell-off."), [DAYS[2]]),
            (lambda: run("undo", 2, "--reason", "A test.", "--db", db), [DAYS[1]]),
            (lambda: run("series", "retire", "A", "--reason", "Closed.", "--db", db), []),
            (lambda: run("series", "drop", "A", "--reason", "Closed.", "--db", db), []),
        ):
            before = [site.data("changes", series=name) for name in (None, "A")]
            change()
            assert not [name for name in (None, "A") if site.data("changes", series=name) in before]
            assert [row["date"] for row in site.data("overview")] == last
        assert site.data("alerts", open=1) == []
        assert 'href="/series' not in site.get("/breaches", history=1, model="*", level="*").text
