import datetime as dt
import re

import numpy as np

from monitor.store.alerts import insert_alerts
from monitor.store.database import Store
from monitor.store.overview import exception_places
from schemas.alerts import Alert
from tailwatch.api.monitor import Monitor
from tests.support.cli import query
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
