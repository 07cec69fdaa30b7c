"""The dashboard and the report doubt the same greens, in the same words."""

import re

import pytest

from tailwatch import Monitor
from tests.support.dashboard import serving
from tests.support.desks import DATES, desk_days
from tests.support.reports import Report

EXPECTED = {
    "Sound": [],
    "Young": ["provisional"],
    "Gappy": ["2 days missing"],
    "Mended": [],
    "Loose": ["no calendar"],
    "Index": [],
    "Fund": ["no calendar"],
}


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    folder, year = tmp_path_factory.mktemp("reservations"), range(300)
    absent = {"Sound": (), "Loose": (), "Young": range(280), "Gappy": (100, 290), "Mended": (10,)}
    events = [
        event
        for name, rows in absent.items()
        for event in desk_days([row for row in year if row not in rows], series=name)
    ]
    for name in ("Index", "Fund"):
        events += [{"series": name, "date": DATES[row], "return": (row % 5 - 2) / 500} for row in year]
    series = {name: {"calendar": "weekdays"} for name in absent if name != "Loose"}
    settings = {"models": {"ewma": {"method": "ewma"}}, "series": series | {"Fund": {"regime": "basel"}}}
    with Monitor(folder / "risk.db", settings | {"levels": [0.99]}) as monitor:
        monitor.feed(events)
    with serving(folder / "risk.db") as site:
        yield site, Report(site.db, folder / "out", "--from", DATES[295])


@pytest.mark.parametrize(("series", "expected"), EXPECTED.items())
def test_both_have_the_same_reservations(shown, series, expected):
    site, report = shown
    (row,) = site.data("overview", q=series)
    assert (row["zone"], row["reservations"]) == ("green", "; ".join(expected) or None)
    assert report.metrics[series]["verdict"]["reservations"] == expected
    assert ", ".join(["green", *expected]) in report.rows(series)[0]


def test_a_verdict_names_the_missing_days(shown):
    title = shown[1].metrics["Gappy"]["verdict"]["title"]
    assert title == f"Green zone on {DATES[299]}, but it has 2 days missing"


def test_a_few_days_of_a_long_history_give_no_plain_green(shown):
    site, report = shown
    assert all("provisional" in row[-1] for row in report.rows("99%, 1 day", "Whole period"))
    assert len(report.rows("99%, 1 day", "Whole period")) == len(EXPECTED)
    tests = site.get("/series/tests", series="Sound", **{"from": DATES[295]}).text
    assert set(re.findall(r'badge (\w+)">Passed', tests)) == {"reserved"}
