"""Desks, notes, corrections, horizons, and periods with little or nothing in them."""

import json

import pytest

from tests.support.cli import query, run
from tests.support.reports import DATES, Report, desk, load, returns

EWMA = {"ewma": {"method": "ewma"}}
BOTH = {**EWMA, "hs": {"method": "historical"}}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "small.db"


def test_a_desk_with_notes_and_a_correction(db, tmp_path):
    events = desk("Rates", 400, [20, 200, 210, 220, 380], hypothetical_pnl=True, risk_theoretical_pnl=True)
    for day in range(300, 312):
        events[day]["hypothetical_pnl"] = events[day]["risk_theoretical_pnl"] = -120
    events[390]["pnl"] = None
    load(db, events, models={})
    for day, note in ((380, "A guess"), (380, "The auction failed"), (390, "Feed down")):
        run("annotate", "Rates", DATES[day], "--note", note, "--db", db)
    load(db, [{"series": "Rates", "date": DATES[210], "pnl": -90}])

    report = Report(db, tmp_path / "out", "--from", DATES[205], plots=1)
    found = report.metrics["Rates"]
    # The desk's 250 days begin before the period, and hold the loss of day 200.
    assert (found["window"]["exceptions"], found["window"]["multiplier"]) == (16, 4.0)
    assert (found["window"]["actual"], found["window"]["hypothetical"]) == (3, 16)
    assert (found["window"]["frtb_exceptions"], found["window"]["frtb_multiplier"]) == (16, 2.0)
    assert report.rows("99%", "4") == [["99%", "4", "16", "16", "12", "fails"]]
    assert query(db, "SELECT exceptions_99 FROM desks") == [{"exceptions_99": 16}]
    assert found["verdict"]["tone"] == "red"
    assert found["verdict"]["title"] == (
        f"Red zone on {DATES[399]}; the model alarm is on and the desk fails the FRTB backtest"
    )
    assert report.rows(DATES[380], "150.00") == [
        [DATES[380], "150.00", "100.00", "50.00", "1.50", "The auction failed"]
    ]
    assert report.rows(DATES[380])[2][2:] == ["replaced", "A guess"]
    assert report.rows(DATES[390], "99%, 97.5%")[0][2:] == ["missing figure", "Feed down"]
    assert report.rows(DATES[210], "P&L")[0][2:4] == ["-150.00", "-90.00"]
    assert [row[2] for row in report.rows(DATES[210], "reported")] == ["99%, 1 day"]
    assert sum(bool(row["superseded_at"]) for row in report.csv("exceptions.csv")) == 2
    assert "Exceptions at 99% that lack a note: 1 of 2." in found["verdict"]["concerns"]
    assert (report.folder / "plots/Rates--desk.png").exists()
    report.assert_both_forms_agree()
    run("report", "--verify", report.folder)

    assert "No value of the period was restated" in Report(db, tmp_path / "out", "--to", DATES[209]).page.text
    later = Report(db, tmp_path / "out", "--from", DATES[300]).metrics["Rates"]["corrections"]
    assert (len(later["recomputations"]), later["inputs"]) == (1, [])


def test_a_portfolio_with_ten_day_figures(db, tmp_path):
    book = {"weights": {"A": 1.5, "B": -0.5}, "models": {"cov": {"method": "covariance"}}, "primary": "cov"}
    settings = {"portfolios": {"book": book}, "series": {"book": {"value": 1e6}}, "horizons": [1, 10]}
    load(db, returns("A", 400) + returns("B", 400, 1), models=BOTH, **settings)
    report = Report(db, tmp_path / "out", "--series", "book")
    ours = {(r["model"], float(r["level"]), int(r["horizon"])): r for r in report.csv("backtest_summary.csv")}
    statuses = query(db, "SELECT * FROM status WHERE series = 'book'")
    assert len(ours) == len(statuses) == 12
    for status in statuses:
        row = ours[status["model"], status["level"], status["horizon"]]
        assert (int(row["window_n"]), int(row["window_exceptions"])) == (status["n"], status["exceptions"])
        assert (row["window_zone"], row["multiplier"]) == (status["zone"], str(status["multiplier"] or ""))
        assert int(row["under_review"]) == status["is_headline"]
    assert report.rows("99%, 10 days", "37")
    assert f"({statuses[0]['next_var_money']:,.0f})" in report.rows("99%, 1 day")[0][5]
    assert [each["member"] for each in report.metrics["book"]["attribution"]] == ["A", "B"]


def test_several_series_come_worst_first(path, tmp_path):
    events = (
        desk("calm", 260) + desk("dire", 260, range(20, 260, 20)) + desk("so-so", 260, range(20, 260, 45))
    )
    load(path, [*events, {"series": "new", "date": DATES[0], "price": 5}], models={})
    report = Report(path, tmp_path / "out", "--format", "json", plots=1)
    printed = [(each["series"], each["window_zone"]) for each in json.loads(report.result.stdout)]
    assert printed == [("dire", "red"), ("so-so", "yellow"), ("calm", "green"), ("new", None)]
    assert [row[0] for row in report.page.rows[1:5]] == [name for name, _ in printed]
    links = {attrs["href"] for tag, attrs in report.page.tags if tag == "a"}
    assert links == {f"#{attrs['id']}" for _, attrs in report.page.tags if "id" in attrs}
    assert {file.name.split("--")[0] for file in (report.folder / "plots").iterdir()} == {"dire"}
    assert "Plots were drawn for the first 1 series" in report.page.text
    report.assert_both_forms_agree()


def test_the_alarm_shows_only_while_it_stands(path, tmp_path):
    load(path, desk("D", 300, range(100, 300, 8)), models={})
    (raised,) = query(path, "SELECT date FROM alerts WHERE kind = 'model_failure'")
    before = DATES[DATES.index(raised["date"]) - 1]
    assert "model alarm" not in Report(path, tmp_path / "out", "--to", before).page.text
    verdict = Report(path, tmp_path / "out", "--from", DATES[290]).metrics["D"]["verdict"]
    assert "the model alarm is on" in verdict["title"]
    assert raised["date"] in verdict["concerns"][0]


def test_another_window_keeps_basels_beside_it(path, tmp_path):
    load(path, desk("D", 520, range(300, 520, 40)), models={}, backtest_window=500)
    report = Report(path, tmp_path / "out", "--format", "json")
    found = report.metrics["D"]
    assert (found["window"]["zone"], found["window"]["yellow_from"], found["window"]["multiplier"]) == (
        "green",
        9,
        None,
    )
    assert (found["basel_window"]["zone"], found["basel_window"]["multiplier"]) == ("yellow", 3.5)
    assert "Basel's 250 days hold 6, which is yellow" in found["verdict"]["text"]
    assert found["verdict"]["tone"] == "yellow"


def test_a_model_stands_in_while_the_primary_warms_up(path, tmp_path):
    load(path, returns("A", 45), models=BOTH, primary="hs")
    found = Report(path, tmp_path / "out", plots=1).metrics["A"]
    assert (found["model"], found["window"]["n"]) == ("ewma", 15)
    assert "zone so far" in found["verdict"]["title"]
    assert any("hs, which made no forecast" in each for each in found["verdict"]["remarks"])


@pytest.mark.parametrize(
    ("options", "why"),
    [
        (("--from", "2030-01-01"), f"The stored ones run from {DATES[0]} to {DATES[44]}"),
        (("--to", "1990-01-01"), "holds no observation"),
        (("--to", DATES[9]), "10 observations, but no forecast"),
        (("--model", "hs"), "still warming up"),
        (("--model", "reported"), "no model or level among those selected"),
    ],
)
def test_nothing_to_test_is_never_green(path, tmp_path, options, why):
    load(path, returns("A", 45) + desk("D", 3), models=BOTH)
    report = Report(path, tmp_path / "out", "--series", "A", *options, plots=1)
    verdict = report.metrics["A"]["verdict"]
    assert (verdict["title"], verdict["tone"]) == ("Nothing to test", None)
    assert why in verdict["text"]
    assert report.read("var_es_timeseries.csv").count("\n") == 1
    run("report", "--verify", report.folder)


def test_forecasts_that_stop_early_are_pointed_out(path, tmp_path):
    events = [{"series": "D", "date": day, "pnl": 1, "var": {"0.95": 2}} for day in DATES[:20]]
    load(path, [*events, {"series": "D", "date": DATES[20], "pnl": -9}], models={})
    concerns = Report(path, tmp_path / "out").metrics["D"]["verdict"]["concerns"]
    assert f"The forecasts stop on {DATES[19]}; the data run to {DATES[20]}." in concerns


def test_a_flat_series_and_a_level_without_a_multiplier(path, tmp_path):
    flat = [{"series": "flat", "date": day, "pnl": 0, "var": {"0.95": 0}} for day in DATES[:60]]
    load(path, flat, models=EWMA)
    report = Report(path, tmp_path / "out", plots=1)
    assert (report.metrics["flat"]["level"], report.metrics["flat"]["window"]["multiplier"]) == (0.95, None)
    assert "Multipliers are defined only for 250 days" in report.page.text
    assert not {"nan", "None", "inf"} & set(report.page.text.replace(".", " ").split())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--series", "Rate"), "did you mean Rates"),
        (("--model", "ewna"), "did you mean ewma"),
        (("--level", "0.9"), "the stored levels are 0.975, 0.99"),
        (("--verify", "x"), "either --out"),
    ],
)
def test_a_wrong_option_writes_nothing(path, tmp_path, options, message):
    load(path, returns("Rates", 5), models=EWMA)
    assert message in run("report", "--db", path, "--out", tmp_path / "out", *options, status=2).stderr
    assert not (tmp_path / "out").exists()
