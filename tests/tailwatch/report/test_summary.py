"""The pages that are signed: the counts, the register, the rules, funds and portfolios."""

import datetime as dt
import re
import sqlite3
from contextlib import closing

import numpy as np
import openpyxl
import pytest

from tailwatch import Monitor
from tailwatch.report import names
from tests.support.browser import chromium
from tests.support.cli import query, run
from tests.support.desks import DATES, desk_day, desk_days, disregard, open_desk
from tests.support.reports import Report, load


@pytest.fixture
def path(tmp_path):
    return tmp_path / "small.db"


def line(report, series):
    """A series' line of the summary's first table, by the columns' titles."""
    titles, row = report.page.rows[0], report.rows(series)[0]
    return dict(zip(titles, row, strict=True))


def shows_green(report):
    return any("green" in attrs.get("class", "") for _, attrs in report.page.tags)


def sheet(report):
    titles, *rows = openpyxl.load_workbook(report.folder / names.REGISTER)["Exceptions"].iter_rows()
    return [{title.value: cell for title, cell in zip(titles, row, strict=True)} for row in rows]


def test_a_line_has_both_counts_as_they_stood(db, tmp_path):
    events = desk_days(range(300), losses=[100, 110, 290])
    for row in (120, 130, 140, 280, 285):
        events[row]["hypothetical_pnl"] = -150.0
    del events[150]
    settings = {"regime": "frtb", "calendar": "weekdays", "currency": "EUR"}
    with Monitor(db, {"models": {}, "series": {"Rates": settings}}) as monitor:
        monitor.feed(events)
        disregard(monitor, 110)

    report = Report(db, tmp_path / "out", "--entity", "The bank", "--preparer", "maker", "--no-appendix")
    assert line(report, "Rates") == {
        "Series": "Rates",
        "Days": "250",
        "Actual": "3",
        "Hypothetical": "8",
        "Missing": "1",
        "Disregarded": "1 (9 with)",
        "Zone": "yellow",
        "Multiplier": "1.88",
        "Desk test": "passes (8, 8)",
        "Attribution": "not run",
    }
    (head,) = query(db, "SELECT hash FROM audit_log ORDER BY seq DESC LIMIT 1")
    for words in ("Entity: The bank", "Currency: EUR", "Art. 325bf(5), (6)", head["hash"], "1.88 under frtb"):
        assert words in report.page.text
    assert report.rows("Prepared by") == [["Prepared by", "maker", "", ""]]
    assert report.rows(DATES[110])[0][2:] == [
        *("AH", "150.00", "150.00", "100.00 EUR", "disregarded"),
        "Data: A stale price. (maker) Disregarded by checker.",
    ]
    assert report.page.headings[-1] == "Signatures"
    report.assert_both_forms_agree()

    past = Report(db, tmp_path / "out", "--from", DATES[125], "--to", DATES[270])
    found = line(past, "Rates")
    assert [found[key] for key in ("Actual", "Hypothetical", "Multiplier")] == ["2", "5", "1.70"]
    assert [str(row["date"].value.date()) for row in sheet(past)] == [DATES[130], DATES[140], DATES[150]]
    earlier = line(Report(db, tmp_path / "out", "--to", DATES[105]), "Rates")
    assert [earlier[key] for key in ("Missing", "Disregarded", "Zone")] == ["0", "0", "green, provisional"]


def test_hypothetical_pnl_that_came_later_is_no_count_of_zero(path, tmp_path):
    events = desk_days(range(20))
    for event in events[:10]:
        del event["hypothetical_pnl"]
    load(path, events, models={})
    assert line(Report(path, tmp_path / "out", "--to", DATES[9]), "Rates")["Hypothetical"] == "not sent"


def test_a_register_that_lacks_a_counted_exception_says_so(path, tmp_path):
    events = desk_days(range(20), [3])
    events[5]["hypothetical_pnl"] = -150.0
    load(path, events, models={})
    assert Report(path, tmp_path / "out").metrics["Rates"]["unregistered"] == []
    with closing(sqlite3.connect(path)) as connection, connection:  # as release 0.1.0 left it
        connection.execute("DELETE FROM hypothetical_breach_rows")
    report = Report(path, tmp_path / "out")
    assert report.metrics["Rates"]["unregistered"] == [DATES[5]]
    assert "did not log: 1 of Rates" in report.page.text
    assert openpyxl.load_workbook(report.folder / names.REGISTER).active["A5"].value == "Incomplete"


def test_a_reopened_case_does_not_pass_its_old_note_for_an_explanation(path, tmp_path):
    with open_desk(path, [3], days=9) as monitor:
        monitor.explain("Rates", DATES[3], "market", "A small move.", user="maker")
        monitor.feed([desk_day(3, -500.0)])
    assert "Earlier note: A small move." in Report(path, tmp_path / "out").rows(DATES[3], "Rates")[0][-1]


def test_a_desk_has_its_regimes_limits_and_no_multiplier(path, tmp_path):
    config = {"regimes": {"frtb-desk": {"desk_limit_99": 2}}}
    open_desk(path, [50, 60, 70], config=config, regime="frtb-desk", calendar="weekdays").close()
    report = Report(path, tmp_path / "out")
    assert line(report, "Rates")["Desk test"] == "fails (3, 3)"
    assert "Multiplier" not in line(report, "Rates")
    assert report.rows("99%", "3") == [["99%", "3", "3", "3", "2", "fails"]]
    assert "The settings depart from these rules, with desk_limit_99 = 2." in report.page.text


@pytest.mark.parametrize(
    ("days", "settings", "zone"),
    [
        (260, {"calendar": "weekdays"}, "green"),
        (260, {}, "green, no calendar"),
        (60, {"calendar": "weekdays"}, "green, provisional"),
    ],
)
def test_only_a_full_count_is_a_plain_green(path, tmp_path, days, settings, zone):
    open_desk(path, days=days, **settings).close()
    report = Report(path, tmp_path / "out")
    assert line(report, "Rates")["Zone"] == zone
    assert shows_green(report) == (zone == "green")


def test_a_var_in_another_unit_has_no_zone_while_it_is_in_the_window(path, tmp_path):
    events = [desk_day(row, 40.0 + row % 7) for row in range(600)]
    for event in events[300:320]:
        event["var"] = {"0.99": 1e5, "0.975": 8e4}
    load(path, events, models={}, series={"Rates": {"calendar": "weekdays"}})
    for row, doubted in ((299, False), (300, True), (500, True), (599, False)):
        report = Report(path, tmp_path / "out", "--from", DATES[row], "--to", DATES[row])
        found, figures = line(report, "Rates"), report.metrics["Rates"]
        assert (found["Zone"], found["Desk test"].split()[0], figures["verdict"]["tone"]) == (
            ("unit in doubt", "incomplete", None) if doubted else ("green", "passes", "green")
        )
        assert (figures["window"]["zone"], figures["window"]["multiplier"]) == (
            (None, None) if doubted else ("green", 3.0)
        )
        assert not (row == 300 and shows_green(report))


def test_months_are_not_called_days(path, tmp_path):
    months = np.arange("2015-01", "2021-01", dtype="datetime64[M]").astype("datetime64[D]").astype(str)
    values = np.random.default_rng(0).normal(0, 0.04, len(months))
    events = [{"series": "M", "date": d, "return": v} for d, v in zip(months.tolist(), values, strict=True)]
    load(path, events, models={"ewma": {"method": "ewma"}})
    report = Report(path, tmp_path / "out")
    assert line(report, "M")["Months"] == "42"
    assert "Multiplier" not in line(report, "M")
    assert "monthly return" in report.page.text
    assert line(report, "M")["Missing"] == "0 or more"
    assert report.rows("worst-10-months")[0][3] == "10"
    assert not re.findall(
        r"\d days?\b(?! of one-day)|-days?\b(?! VaR at 99%)|one day|\bDays\b|daily return", report.page.text
    )


def test_the_workbook_keeps_text_as_text_and_is_the_same_each_time(path, tmp_path):
    note = '=HYPERLINK("x")\nnext \x07 \uffff'
    with Monitor(path, {"models": {}}) as monitor:
        monitor.feed(desk_days(range(9), [3, 5], "=1+1"))
        monitor.explain("=1+1", DATES[3], "market", note, user="#N/A")
        monitor.explain("=1+1", DATES[5], "market", "x" * 40_000, user="0012")
    report = Report(path, tmp_path / "out", "--entity", "=2+2")
    first, second = sheet(report)
    assert {
        key: (first[key].value, first[key].data_type) for key in ("series", "note", "explained_by", "loss")
    } == {
        "series": ("=1+1", "s"),
        "note": ('=HYPERLINK("x")\nnext \\x07 \\uffff', "s"),
        "explained_by": ("#N/A", "s"),
        "loss": (150, "n"),
    }
    assert first["date"].value.date() == dt.date.fromisoformat(DATES[3])
    assert second["explained_by"].value == "0012"
    assert second["note"].value.endswith("a cell holds no more]")
    assert openpyxl.load_workbook(report.folder / names.REGISTER)["Report"]["B1"].data_type == "s"
    again = Report(path, tmp_path / "again", "--entity", "=2+2")
    assert (again.folder / names.REGISTER).read_bytes() == (report.folder / names.REGISTER).read_bytes()


def test_voided_days_and_undone_loads_are_among_the_corrections(db, tmp_path):
    with open_desk(db, [10], days=30) as monitor:
        monitor.void("Rates", DATES[10], "A holiday.", user="maker")
        monitor.feed(desk_days(range(30, 35)))
        last = int(monitor.sql("SELECT MAX(id) AS id FROM loads").id[0])
        monitor.undo(last, "The wrong file.", user="checker")
        monitor.feed([{"series": "Rates", "date": DATES[20], "void": True}])

    def listed(*period):
        rows = Report(db, tmp_path / "out", "--no-appendix", *period).page.rows
        return [[row[1], *row[3:]] for row in rows if re.fullmatch("voided|load . undone", row[1])]

    void, undo, sent = listed()
    assert void == ["voided", DATES[10], "maker", "A holiday."]
    assert undo == [f"load {last} undone", f"5 from {DATES[30]} to {DATES[34]}", "checker", "The wrong file."]
    assert sent[:3] == ["voided", DATES[20], "loader"]
    assert listed("--to", DATES[15]) == [void]
    assert listed("--from", DATES[25]) == [undo]


def test_a_fund_has_its_limit_its_days_over_and_its_report(db, tmp_path):
    var = [0.05 if 270 <= row < 276 else 0.02 for row in range(300)]
    losses = (100, 120, 140, 160, 280)
    events = [
        {
            "series": "F",
            "date": DATES[row],
            "return": -0.03 if row in losses else 0.008,
            "var": {"0.99": each},
        }
        for row, each in enumerate(var)
    ]
    load(db, events, models={}, series={"F": {"regime": "18f-4", "calendar": "weekdays"}})
    low, high = (f"{each * 20**0.5 / 0.2:.1%}" for each in (0.02, 0.05))

    report = Report(db, tmp_path / "out", "--from", DATES[260], "--no-appendix", plots=1)
    mean = f"{np.mean(var[260:]) * 20**0.5 / 0.2:.1%}"
    assert report.rows("F", DATES[299])[0][2:] == ["8.94%", "20%", low, "within", low, mean, high, "6"]
    assert report.rows("F", DATES[270]) == [["F", DATES[270], DATES[275], "6", high, "called for"]]
    assert f"F had 5 exceptions in the 250 days to {DATES[299]}, and more than 4" in report.page.text
    assert all(report.rows(DATES[row], "F") for row in losses)
    assert not {"Multiplier", "Desk test"} & line(report, "F").keys()
    assert {file.name for file in report.folder.glob("plots/*")} == {"F--returns.png", "F--limit.png"}

    past = Report(db, tmp_path / "out", "--to", DATES[272])
    assert past.metrics["F"]["verdict"]["title"] == f"Green zone on {DATES[272]}, but VaR is over its limit"
    assert (past.metrics["F"]["verdict"]["tone"], past.metrics["F"]["report_due"]) == ("red", None)


def test_a_portfolio_has_its_holdings_and_the_cause_of_a_change(db, tmp_path):
    values = np.random.default_rng(2).normal(0, 0.01, 300)
    values[-1] = 0
    events = [{"series": "A", "date": d, "return": v} for d, v in zip(DATES, values, strict=False)]
    with Monitor(db, {"models": {"hs": {"method": "historical"}}}) as monitor:
        monitor.feed([*events, {"portfolio": "P", "date": DATES[0], "positions": {"A": 1e6}}])
        monitor.feed([{"portfolio": "P", "date": DATES[298], "positions": {"A": 9e6}}])
        wrong = int(monitor.sql("SELECT MAX(id) AS id FROM loads").id[0])
        monitor.undo(wrong, "A slip.")
        monitor.feed([{"portfolio": "P", "date": DATES[299], "positions": {"A": 3e6}}])
    report = Report(db, tmp_path / "out", "--series", "P")
    found = report.metrics["P"]["holdings"]
    # Two thirds of the one holding were bought at the last close.
    assert found["change"]["from_trades"] == pytest.approx(found["var"] * 2 / 3)
    assert f"trades changed it by +{found['var'] * 2 / 3:,.0f}" in report.page.text
    assert "so it is hypothetical" in report.page.text
    assert report.rows("A", "3,000,000")[0][2] == "2,000,000"
    assert report.rows("P", "1")[0][-1] == "A 100%"
    assert {"Loss, rebalanced", "Loss, held"} <= set(report.rows("Scenario")[0])
    assert next(row[3] for row in report.page.rows if row[1] == f"load {wrong} undone") == DATES[298]

    past = Report(db, tmp_path / "out", "--series", "P", "--to", DATES[290])
    assert past.metrics["P"]["holdings"] is None
    assert past.rows("A", "1,000,000")
    assert "for the latest close only" in past.page.text


def test_twelve_desks_fit_three_pages_and_a_phone(path, tmp_path):
    desks = [f"Trading desk {number}" for number in range(12)]
    settings = {"regime": "frtb-desk", "calendar": "weekdays", "currency": "EUR", "parent": "Bank"}
    with Monitor(path, {"models": {}, "series": {"*": settings}}) as monitor:
        monitor.feed(
            [e for n, name in enumerate(desks) for e in desk_days(range(260), range(n, 260, 26), name)]
        )
        for number, name in enumerate(desks):
            monitor.explain(name, DATES[number], "market", "Rates rose sharply after the auction.")
    report = Report(path, tmp_path / "out", "--no-appendix")
    assert "Entity: Bank" in report.page.text
    assert len(sheet(report)) == 120
    assert len(re.findall(r"\d{4}-\d\d-\d\d (?:Trading desk \d+ )?AH", report.page.text)) == 120
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto((report.folder / names.HTML).as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format="A4"))) in (2, 3)
    run("report", "--verify", report.folder)
