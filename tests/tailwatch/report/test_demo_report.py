"""The report on the demo's data, against SQL and the known figures of historical VaR on the S&P 500."""

import base64
import json
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from tests.support.browser import chromium
from tests.support.cli import query, records
from tests.support.reports import Report

YEAR = ("--from", "2008-01-01", "--to", "2008-12-31")


@pytest.fixture(scope="module")
def history(demo_db, tmp_path_factory):
    options = ("--series", "SPX", "--model", "historical", "--level", 0.99)
    return Report(demo_db, tmp_path_factory.mktemp("history"), *options)


@pytest.fixture(scope="module")
def crisis(demo_db, tmp_path_factory):
    return Report(demo_db, tmp_path_factory.mktemp("crisis"), "--series", "BLEND", *YEAR, plots=1)


def test_the_known_figures(history):
    assert history.rows("99%, 1 day", "4,780")[0][2:4] == ["81", "47.8"]
    assert history.metrics["SPX"]["worst_window"]["exceptions"] == 15
    assert history.rows("2008-10-15")[0][1:3] == ["9.03%", "5.24%"]
    assert len(history.csv("exceptions.csv")) == 81
    days = {row["date"]: row for row in history.csv("var_es_timeseries.csv")}
    assert len(days) == 4780
    assert float(days["2008-10-15"]["var"]) == pytest.approx(0.0523703, abs=5e-8)


def test_the_window_and_the_period_have_a_zone_each(history, demo_db):
    (status,) = records(
        "status", "--db", demo_db, "--series", "SPX", "--model", "historical", "--level", 0.99
    )
    (row,) = history.csv("backtest_summary.csv")
    assert (row["window_zone"], row["period_zone"]) == (status["zone"], "red") == ("yellow", "red")
    assert (int(row["window_exceptions"]), float(row["multiplier"])) == (status["exceptions"], 3.65)
    assert history.rows("99%, 1 day", "Last 250 days")[0][3:] == ["250", "7", "5", "10", "yellow"]
    assert history.rows("99%, 1 day", "Whole period")[0][-1] == "red"
    assert "Yellow zone on 2018-12-31, and the period as a whole is red" in history.page.text


@pytest.mark.parametrize(("day", "zone", "multiplier"), [("06", "yellow", 3.85), ("07", "red", 4.0)])
def test_the_window_reaches_back_before_a_one_day_period(demo_db, tmp_path, day, zone, multiplier):
    period = ("--from", f"2007-11-{day}", "--to", f"2007-11-{day}")
    report = Report(
        demo_db, tmp_path, "--series", "SPX", "--model", "historical", *period, plots=int(zone == "red")
    )
    window = report.metrics["SPX"]["window"]
    assert (window["n"], window["zone"], window["multiplier"]) == (250, zone, multiplier)
    assert "a pass proves little" in report.page.text


def test_the_summary_comes_first(crisis):
    assert crisis.page.headings == [
        *("Backtesting report: BLEND", "Counts at the period's end", "Portfolios", "Register of exceptions"),
        *("Corrections to the record", "Rules applied", "Signatures", "P&L against VaR", "Appendix"),
        *("Verdict", "Level and period", "Exceptions", "Tests"),
        *("Zone and multiplier", "The model", "Other models", "Corrections", "Alerts"),
        *("Stress results", "Holdings", "Attribution", "Terms and files"),
    ]


def test_markdown_and_html_say_the_same(crisis, history):
    crisis.assert_both_forms_agree()
    history.assert_both_forms_agree()


def test_the_page_holds_the_plots_and_fetches_nothing(crisis):
    files = sorted((crisis.folder / "plots").iterdir())
    kinds = ["attribution", "breaches", "mean-residual-life", "qq", "returns", "zone"]
    assert [file.name for file in files] == [f"BLEND--{kind}.png" for kind in kinds]
    sources = [
        value for _, attrs in crisis.page.tags for key, value in attrs.items() if key in ("src", "href")
    ]
    embedded = {base64.b64decode(each.removeprefix("data:image/png;base64,")) for each in sources}
    assert embedded == {file.read_bytes() for file in files}
    assert "url(" not in crisis.read("report.html")
    for file in files:
        assert f"](plots/{file.name})" in crisis.read("report.md")
        assert 0.02 < (imread(file)[..., :3] < 0.99).any(axis=2).mean() < 0.9


def test_in_a_browser_nothing_lies_off_the_screen_or_the_sheet(crisis):
    rightmost = (
        "Math.max(...[...document.querySelectorAll('td, p, img')].map(e => e.getBoundingClientRect().right))"
    )
    with chromium() as browser:
        page = browser.new_page()
        complaints = []
        page.on("console", lambda message: complaints.append(message.text))
        page.goto((crisis.folder / "report.html").as_uri())
        assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 600).length") == 6
        for media, width in (("screen", 1280), ("screen", 390), ("print", 680)):  # A4 within its margins
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(rightmost) <= width + 0.5, (media, width)
        assert not complaints


def test_the_backtests_are_those_of_the_backtest_command(crisis, demo_db):
    ours = [each for each in crisis.metrics["BLEND"]["backtests"] if each["model"] == "garch_t"]
    theirs = records("backtest", "--db", demo_db, "--series", "BLEND", "--model", "garch_t", *YEAR)
    assert [{k: v for k, v in each.items() if k != "window"} for each in ours] == theirs


def test_quarter_ends_match_the_breach_log(crisis, demo_db):
    track = (
        "SELECT date, breach FROM forecasts WHERE series = 'BLEND' AND model = 'recommended' AND level = 0.99"
    )
    for day in ("2008-03-31", "2008-06-30", "2008-09-30", "2008-12-31"):
        year = query(demo_db, f"{track} AND date <= '{day}' ORDER BY date DESC LIMIT 250")
        assert crisis.rows(day)[-1][2] == str(sum(row["breach"] for row in year))


def test_components_sum_to_the_es(crisis):
    def at(name):
        return [r for r in crisis.csv(name) if (r["model"], r["level"]) == ("covariance", "0.975")]

    parts = np.array([float(row["component_es"]) for row in at("tail_risk_attribution.csv")])
    np.testing.assert_allclose(
        parts.reshape(253, 2).sum(axis=1), [float(r["es"]) for r in at("var_es_timeseries.csv")]
    )
    assert crisis.rows("SPX", "0.6")


def test_stress_uses_the_history_before_the_period_and_none_after(crisis):
    stress = {each["scenario"]: each for each in crisis.metrics["BLEND"]["stress"]}
    assert stress["worst-drawdown"]["start"] < "2001"
    assert (stress["crisis-2008"]["coverage"], stress["crisis-2008"]["end"]) == ("partial", "2008-12-31")
    assert "covid-2020 is not covered" in crisis.page.text


def test_model_cards(crisis, demo_db):
    card = crisis.json("model_cards/BLEND--garch_t.json")
    fits = query(
        demo_db, "SELECT * FROM fits WHERE series = 'BLEND' AND model = 'garch_t' AND date LIKE '2008%'"
    )
    assert [each["parameters"] for each in card["fits"]] == [json.loads(each["parameters"]) for each in fits]
    assert card["last_accepted_fits"] == card["fits"][-1:]
    assert (card["method"], card["settings"]["tail"]) == ("garch", "t")
    assert "GARCH" in card["purpose"]
    assert "covariance" in crisis.json("model_cards/BLEND--covariance.json")["purpose"]
    own = crisis.json("model_cards/BLEND--recommended.json")
    assert all(line in crisis.page.text for line in (own["purpose"], *own["assumptions"], *own["limits"]))


def test_scale_sanity_agrees_with_the_alert(demo_db, tmp_path):
    period = ("--from", "2010-02-01", "--to", "2010-03-31")
    report = Report(demo_db, tmp_path, "--series", "SPX", "--model", "ewma", "--model", "historical", *period)
    scales = {each["model"]: each for each in report.json("scale_sanity.json")}
    assert (scales["ewma"]["firing"], scales["ewma"]["within_bounds"]) == (True, False)
    assert (scales["historical"]["firing"], scales["historical"]["median_ratio"]) == (False, 1)
    assert any("check its unit" in each for each in report.metrics["SPX"]["verdict"]["concerns"])


def test_the_command_loads_no_model(demo_db, tmp_path):
    script = (
        "import sys\nfrom tailwatch.cli.main import tailwatch\n"
        "tailwatch(sys.argv[1:], standalone_mode=False)\n"
        "sys.exit(' '.join({'numba', 'arch', 'faust', 'pyvinecopulib'} & set(sys.modules)) or 0)"
    )
    arguments = ["report", "--db", demo_db, "--out", tmp_path, "--series", "BLEND", "--from", "2018-12-01"]
    arguments += ["--to", "2018-12-20"]  # only the holdings of the latest close are priced anew
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    assert "Warning" not in done.stderr
