"""A loss that the periods without overlap count once, and those with overlap ten times."""

from tests.support.reports import DATES, Report, load


def test_the_report_shows_the_zones_with_overlap_and_the_confidence_set(tmp_path):
    values = [0.01 * (-1) ** day for day in range(400)]
    values[300] = -0.3
    events = [{"series": "A", "date": DATES[day], "return": value} for day, value in enumerate(values)]
    models = {"ewma": {"method": "ewma"}, "quick": {"method": "ewma", "lambda": 0.8}}
    load(tmp_path / "small.db", events, models=models, primary="ewma", horizons=[1, 10], levels=[0.99])
    report = Report(tmp_path / "small.db", tmp_path / "out")

    assert report.rows("99%, 10 days", "Whole period")[0][4] == "1"
    assert report.rows("99%, 10 days", "Last 250, with overlap")[0][3:] == ["250", "10", "9", "25", "yellow"]
    assert report.rows("99%, 10 days", "Whole period, with overlap")[0][3:5] == ["361", "10"]
    concern = "At 99%, with overlap, the last 250 10-day periods hold 10 exceptions, which is yellow."
    assert concern in report.metrics["A"]["verdict"]["concerns"]
    assert "ewma is in, p " in report.page.text
