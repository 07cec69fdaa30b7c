import pytest

from monitor.store.database import Store
from tailwatch.api.monitor import Monitor
from tailwatch.dashboard.app import PAGES
from tailwatch.dashboard.series.tabs import TABS
from tests.support.dashboard import serving
from tests.support.services import free_port
from tests.support.trading_floor import DAYS, MARKUP, RED_DAYS, desk_day, returns

SELECTIONS = [
    {"series": "RATES"},
    {"series": "RATES", "model": "t", "level": 0.975, "horizon": 10, "period": "window"},
    {"series": "HEDGED", "model": "cov", "from": DAYS[300], "to": DAYS[300]},
    {"series": "HEDGED", "from": "2030-01-01"},
    {"series": "HEDGED", "to": "0001-01-01"},
    {"series": "YOUNG"},
    {"series": "YOUNG", "model": "hs"},
    {"series": "NEW"},
    {"series": "ONE_PRICE"},
    {"series": "HELD_UP"},
    {"series": MARKUP},
]
CASES = [{"series": "RATES", "date": DAYS[day]} for day in (200, 331, 360)] + [
    {"series": MARKUP, "date": DAYS[-1]}
]


@pytest.mark.parametrize("path", PAGES)
def test_every_page_holds_up_for_every_kind_of_series(either_floor, path):
    others = CASES if path == "/exceptions/case" else [{}, {"q": MARKUP}, {"q": "no such thing"}]
    for parameters in SELECTIONS if path in TABS else others:
        text = either_floor.get(path, **parameters).text.replace("None of", "")
        assert "<img src=x" not in text
        assert not {"nan", "nan%", "None", "inf"} & set(text.replace(">", " ").replace("<", " ").split())


def test_a_series_without_models_or_a_portfolio_without_days_says_so(tmp_path):
    settings = {"models": {}, "portfolios": {"BOOK": {"members": ["A", "B"]}}}
    with Monitor(tmp_path / "bare.db", settings) as monitor:
        monitor.feed(returns("A", [0.01, 0.02]))
    with serving(tmp_path / "bare.db") as site:
        assert "Forecasts need a model" in site.get("/series", series="A").text
        assert "waits for B" in site.get("/series", series="BOOK").text
        assert "waits for B" in site.get("/").text


def test_a_wrong_address_says_what_there_is(floor):
    assert "Did you mean RATES?" in floor.get("/series", series="rates", status=404).text
    assert (
        "choose from reported, ewma, hs, t" in floor.get("/series", series="FX", model="x", status=404).text
    )
    assert "<img src=x" not in floor.get("/series", series=MARKUP[:-1], status=404).text
    assert "only reads" in floor.get("/", method="POST", status=405).text


def test_the_mark_changes_with_what_is_stored(db):
    with serving(db) as site:

        def marks():
            return [site.data("changes", series=name)["mark"] for name in (None, "A", "B")]

        assert "No series yet" in site.get("/").text
        assert "tailwatch replay" in site.data("breaches", status=503)["error"]
        with Monitor(db, {"models": {}}) as monitor:
            assert "No series yet" in site.get("/").text
            monitor.feed([desk_day("A", 0, -3e6), desk_day("B", 0, 1.0)])
            for change in (
                lambda: monitor.feed(desk_day("A", 1, 1.0)),
                lambda: monitor.feed(desk_day("A", 1, 2.0)),
                lambda: monitor.annotate("A", DAYS[0], "why"),
            ):
                before = marks()
                assert marks() == before
                change()
                assert [new != old for new, old in zip(marks(), before, strict=True)] == [True, True, False]


def test_a_writer_at_work_holds_up_no_page(own_floor):
    with Store.open(own_floor.db) as store, store.write():
        assert len(own_floor.data("breaches", series="RATES", model="reported", level=0.99)) == len(RED_DAYS)


def test_a_database_that_is_away_is_named_without_its_password():
    with serving(f"postgresql://risk:hunter2@127.0.0.1:{free_port()}/books") as site:
        for path in ("/", "/api/changes"):
            text = site.get(path, status=503).text
            assert "is unavailable" in text
            assert "hunter2" not in text


def test_a_file_that_is_no_database_gets_an_error_page(tmp_path):
    (tmp_path / "notes.txt").write_text("not a database, " * 100)
    with serving(tmp_path / "notes.txt") as site:
        assert "The database cannot be read" in site.get("/", status=503).text
