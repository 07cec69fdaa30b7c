"""The pages in headless Chromium. Any console error, dialog or outside request fails a test."""

import csv
import json
import shutil
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect

from tailwatch.api.monitor import Monitor
from tailwatch.dashboard.app import PAGES
from tailwatch.dashboard.series.tabs import TABS
from tests.support.browser import chromium
from tests.support.cli import query, records, run
from tests.support.dashboard import serving
from tests.support.desks import DATES
from tests.support.layout import overlaps
from tests.support.trading_floor import DAYS, MARKUP, NOTE, ODD_NAMES, desk_day, returns

SPX = "series = 'SPX' AND model = 'historical' AND level = 0.99"
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def faults():
    return []


@pytest.fixture
def page(browser, faults):
    page = browser.new_page(viewport={"width": 1366, "height": 900}, timezone_id="America/Los_Angeles")
    page.set_default_timeout(60_000)
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on(
        "request", lambda request: urlsplit(request.url).hostname == "127.0.0.1" or faults.append(request)
    )
    yield page
    page.close()
    assert faults == []


@pytest.fixture(scope="module")
def demo(demo_db):
    with serving(demo_db) as site:
        yield site


def cells(page, table):
    """Each row's cells, by the first line of each."""
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim().split('\\n')[0]))"
    return page.locator(f"{table} tbody tr").evaluate_all(read)


def chart(page, name):
    """The dates of a chart that was drawn, and each line's values."""
    expect(page.locator(f"#{name} canvas")).to_be_visible()
    data = json.loads(page.locator(f"#{name} script").text_content())
    dates = np.array(data["x"], int).astype("datetime64[D]").astype(str).tolist()
    return dates, {trace["label"]: trace["values"] for trace in data["traces"]}


def parameters(page):
    return dict(parse_qsl(urlsplit(page.url).query))


def test_the_overview_shows_status_and_searches(page, demo):
    page.goto(demo.address("/"))
    shown = {row[0]: [*row[1:3], *row[4:6], row[7]] for row in cells(page, "#standings")}
    assert shown.pop("DESK")[:2] == ["Yellow", "9 / 250"]
    assert shown == {
        row["series"]: [
            row["zone"].capitalize(),
            f"{row['exceptions']} / {row['n']}",
            f"{row['next_var']:.2%}",
            f"{row['next_es']:.2%}",
            row["date"],
        ]
        for row in query(demo.db, "SELECT * FROM status WHERE is_headline = 1 AND series <> 'DESK'")
    }
    page.get_by_role("searchbox").press_sequentially("nas")
    expect(page.locator("#standings .name")).to_have_text(["NASDAQ"])
    expect(page.get_by_role("searchbox")).to_be_focused()
    assert parameters(page) == {"q": "nas"}
    page.locator("#standings .name").click()
    expect(page.locator("h1")).to_have_text("NASDAQ")


def test_the_history_draws_the_stored_forecasts(page, demo):
    page.goto(demo.address("/series", series="SPX", model="historical", to="2008-10-15"))
    stored = query(demo.db, f"SELECT * FROM forecasts WHERE {SPX} AND date <= '2008-10-15' ORDER BY date")
    dates, lines = chart(page, "returns")
    assert dates == [row["date"] for row in stored]
    assert lines["99% VaR"] == pytest.approx([-row["var"] for row in stored])
    assert lines["99% ES"] == pytest.approx([-row["es"] for row in stored])
    assert [value is not None for value in lines["Breach"]] == [bool(row["breach"]) for row in stored]
    assert page.locator("#returns .u-value").all_inner_texts()[:3] == ["2008-10-15", "−9.03%", "−5.24%"]
    assert chart(page, "count")[1]["Exceptions"][-1] == 15
    expect(page.locator(".map h3").first).to_have_text("99% VaR 15 exceptions, limit 12Fails")
    expect(page.locator(".map").first.locator(".actual")).to_have_count(15)
    assert cells(page, "#breaches")[0][:3] == ["2008-10-15", "9.03%", "5.24%"]


def test_dragging_zooms_to_a_link_that_can_be_shared(page, demo):
    page.goto(demo.address("/series", series="SPX", model="historical", period="all"))
    plot = page.locator("#returns .u-over")
    width = plot.bounding_box()["width"]
    plot.drag_to(
        plot, source_position={"x": width * 0.4, "y": 50}, target_position={"x": width * 0.5, "y": 50}
    )
    expect(page.locator("[name=to]")).not_to_have_value("")
    start, end = parameters(page)["from"], parameters(page)["to"]
    assert (start[:4], end[:4]) == ("2007", "2009")
    (row,) = query(
        demo.db, f"SELECT COUNT(*) AS n FROM breaches WHERE {SPX} AND date BETWEEN '{start}' AND '{end}'"
    )
    expect(page.locator("#breaches h2")).to_have_text(f"{row['n']} breaches in the period")
    plot.dblclick()
    expect(page.locator("#breaches h2")).to_have_text("81 breaches in the period")
    page.go_back()
    expect(page.locator("[name=to]")).to_have_value(end)


def test_the_tests_are_those_of_the_backtest_command(page, demo):
    page.goto(demo.address("/series", series="SPX", model="historical"))
    page.get_by_role("link", name="Tests").click()
    page.wait_for_load_state()
    (status,) = query(demo.db, f"SELECT * FROM status WHERE {SPX}")
    expect(page.locator("#verdict h2")).to_contain_text(f"{status['exceptions']} exceptions in 250 days")
    assert cells(page, ".tests")[1][6] == f"{status['kupiec_p']:.3f}"
    options = ("--series", "SPX", "--model", "historical", "--level", 0.99, "--from", "2018-01-03")
    (printed,) = records("backtest", "--db", demo.db, *options)
    tests = [each for each in printed.values() if isinstance(each, dict) and "rejected" in each]
    shown = cells(page, ".tests")
    assert [row[0] for row in shown] == [test["title"] for test in tests]
    for row, test in zip(shown, tests, strict=True):
        assert f"{row[1]}: {row[2]}".lower().startswith(test["verdict"].lower())


def test_models_volatility_and_fits_match_sql(page, demo):
    page.goto(demo.address("/series/models", series="SPX", **{"from": "2016-01-01"}))
    where = "series = 'SPX' AND level = 0.99 AND date >= '2016-01-01'"
    counts = query(
        demo.db, f"SELECT model, SUM(breach) x, COUNT(*) n FROM forecasts WHERE {where} GROUP BY 1"
    )
    assert {r[0]: r[2] for r in cells(page, "#league")} == {
        r["model"]: f"{r['x']} / {r['n']}" for r in counts
    }
    expect(page.locator(".multiples canvas")).to_have_count(len(counts))
    next_day = query(demo.db, "SELECT * FROM status WHERE series = 'SPX' AND model = 'ewma' ORDER BY level")
    assert list(filter(None, chart(page, "curve")[1]["ewma"])) == pytest.approx(
        [r["next_var"] for r in next_day]
    )

    page.locator("#tabs").get_by_text("Volatility").click()
    page.wait_for_load_state()
    stored = query(
        demo.db, f"SELECT volatility FROM forecasts WHERE {where} AND model = 'ewma' ORDER BY date"
    )
    assert chart(page, "volatility")[1]["ewma"] == pytest.approx([row["volatility"] for row in stored])
    page.locator("#filters").get_by_text("garch_t").click()
    expect(page.locator("#fits h2")).to_have_text("Fit log of garch_t")
    fit = query(demo.db, "SELECT * FROM fits WHERE series = 'SPX' AND model = 'garch_t' ORDER BY date")[-1]
    assert cells(page, "#fits")[0][:3] == [fit["date"], "Accepted", f"{fit['loglik']:,.1f}"]


def test_a_portfolio_has_stress_results_and_components(page, demo):
    page.goto(demo.address("/series/stress", series="BLEND"))
    printed = records("stress", "--db", demo.db, "--series", "BLEND")
    losses = ["Not covered" if row["loss"] is None else f"{row['loss']:.2%}" for row in printed]
    assert [row[2] for row in cells(page, "#stress")] == losses
    held = [f"{row['held_loss']:.2%}" if row["loss"] else "" for row in printed]
    assert [row[3] for row in cells(page, "#stress")] == held
    expect(page.locator("#stress thead")).to_contain_text("Loss, rebalancedLoss, held")
    page.get_by_role("link", name="Attribution").click()
    page.wait_for_load_state()
    dates, lines = chart(page, "components")
    where = f"series = 'BLEND' AND model = 'recommended' AND level = 0.99 AND date >= '{dates[0]}'"
    parts = query(demo.db, f"SELECT * FROM attributions WHERE {where} AND member = 'SPX' ORDER BY date")
    assert lines["SPX"] == pytest.approx([row["component_es"] for row in parts])
    total = query(demo.db, f"SELECT es FROM forecasts WHERE {where} ORDER BY date")
    assert lines["Portfolio ES"] == pytest.approx([row["es"] for row in total])


def test_the_logs_filter_page_and_export(page, demo):
    page.goto(demo.address("/breaches"))
    page.get_by_role("searchbox").fill("spx")
    page.get_by_label("Level").select_option("0.99")
    page.locator("[name=model]").select_option("historical")
    expect(page.locator("#log h2")).to_have_text("81 breaches")
    page.get_by_role("link", name="Next").click()
    expect(page.locator("#log tbody tr")).to_have_count(31)
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    exported = csv.DictReader(download.value.path().read_text().splitlines())
    stored = query(demo.db, f"SELECT date, loss FROM breaches WHERE {SPX} ORDER BY date DESC")
    assert [{"date": row["date"], "loss": float(row["loss"])} for row in exported] == stored

    held = []
    page.route("**/live.js*", lambda route: held.append(route))
    page.get_by_role("link", name="Alerts").click()
    page.get_by_label("Kind").select_option("zone_change")  # before the page's script has come
    while not held:
        page.wait_for_timeout(20)
    held[0].continue_()
    stored = query(
        demo.db, "SELECT message FROM alerts WHERE kind = 'zone_change' ORDER BY date DESC, seq DESC"
    )
    expect(page.locator("#log td.text")).to_have_text([row["message"] for row in stored[:50]])


def test_a_new_breach_appears_without_a_reload(page, demo_db, tmp_path):
    db = shutil.copy(demo_db, tmp_path)
    with serving(db) as site, Monitor(db) as monitor:
        for path, day, where in (
            ("/", 2, "#open-alerts"),
            ("/series", 3, "#breaches"),
            ("/breaches", 4, "#log"),
        ):
            page.goto(site.address(path, series="SPX"))
            page.evaluate("window.neverReloaded = true")
            expect(page.locator(where)).not_to_contain_text(f"2019-01-0{day}")
            page.locator("#filters input:visible").first.focus()
            monitor.feed({"series": "SPX", "date": f"2019-01-0{day}", "return": -0.1 * (day - 1) ** 2})
            expect(page.locator(where)).to_contain_text(f"2019-01-0{day}")
            expect(page.locator("#filters input:visible").first).to_be_focused()
            assert page.evaluate("window.neverReloaded")
        run("annotate", "SPX", "2019-01-04", "--note", "Flash crash", "--db", db)
        expect(page.locator("#log")).to_contain_text("Flash crash")
        page.goto("about:blank")


def test_an_empty_page_fills_and_a_lost_server_is_told(page, faults, tmp_path):
    with serving(tmp_path / "later.db") as site:
        page.goto(site.address("/"))
        expect(page.locator("h1")).to_have_text("No series yet")
        with Monitor(site.db, {"models": {}}) as monitor:
            monitor.feed(desk_day("RATES", 0, -3e6))
        expect(page.locator("h1")).to_have_text("1 of 1 series needs attention")
        expect(page.locator("#pulse")).to_have_text("Live")
    expect(page.get_by_role("alert")).to_contain_text("does not answer")
    page.goto("about:blank")
    faults[:] = [fault for fault in faults if "net::ERR_" not in str(fault)]


def test_names_and_notes_stay_text(page, floor):
    page.goto(floor.address("/"))
    links = [page.get_by_role("link", name=name, exact=True).evaluate("a => a.href") for name in ODD_NAMES]
    for name, link in zip(ODD_NAMES, links, strict=True):
        page.goto(link)
        expect(page.locator("h1")).to_have_text(name)
    for path in PAGES:
        page.goto(floor.address(path, series=MARKUP, q=MARKUP, date=DAYS[-1], state="all"))
        expect(page.locator("main")).to_contain_text("No desks match" if path == "/desks" else MARKUP)
        expect(page.locator("main img, main script:not([type='application/json'])")).to_have_count(0)
        if path in ("/series", "/breaches"):
            expect(page.locator("td.text").first).to_have_text(NOTE)


def test_a_member_named_in_markup_stays_text_in_a_chart(page, tmp_path):
    name = "<img src=x onerror=alert(1)></script><!--"
    settings = {"models": {name: {"method": "ewma"}}, "portfolios": {"P": {"members": [name, "B"]}}}
    with Monitor(tmp_path / "odd.db", settings) as monitor:
        for member in (name, "B"):
            monitor.feed(returns(member, np.random.default_rng(len(member)).normal(0, 0.01, 60)))
    with serving(tmp_path / "odd.db") as site:
        for path in ("/series/attribution", "/series/volatility"):
            page.goto(site.address(path, series="P"))
            expect(page.locator(".u-legend").first).to_contain_text(name)
        page.goto("about:blank")


@pytest.mark.parametrize("series", ["HEDGED", "RATES", "NEW"])
def test_every_page_draws_and_fits_a_phone(page, floor, series):
    for path in PAGES if series == "RATES" else TABS:
        page.goto(floor.address(path, series=series, date=DAYS[331], state="all"))
        expect(page.locator(".chart canvas")).to_have_count(page.locator(".chart").count())
        for width in (360, 800, 1366):
            page.set_viewport_size({"width": width, "height": 740})
            assert overlaps(page) == [], (path, width)


def test_long_names_and_large_amounts_push_no_column_off_a_laptop(page, tmp_path):
    name = "Emerging Markets Structured Credit and Correlation Trading (London branch)"
    figures = {"var": {"0.99": 1.1e8, "0.975": 9e7}, "es": {"0.975": 1.2e8}}
    settings = {"regime": "frtb", "currency": "USD", "var_limit": 1e8}
    with Monitor(tmp_path / "wide.db", {"models": {}, "series": {name: settings}}) as monitor:
        for rows in (range(40), [40]):
            losses = ((row, -1.5e8 if row % 4 == 0 else 1e7) for row in rows)
            monitor.feed([desk_day(name, row, pnl, hypothetical_pnl=pnl, **figures) for row, pnl in losses])
        monitor.explain(name, DAYS[36], "data", "A stale curve was used overnight.", user="maker")
        monitor.disregard(name, DAYS[36], "Permitted.", user="checker")
    hidden = "boxes => Math.max(...boxes.map(box => box.scrollWidth - box.clientWidth))"
    with serving(tmp_path / "wide.db") as site:
        for path in ("/", "/desks", "/breaches"):
            page.goto(site.address(path, history=1))
            assert page.locator(".scroll").evaluate_all(hidden) == 0, path
        assert page.locator("td.text").first.bounding_box()["width"] > 150
        page.get_by_role("link", name="Work the case").first.click()
        expect(page.locator("h1")).to_have_text(f"{name} on {DAYS[40]}")
        expect(page.locator(".tiles")).to_contain_text("150,000,000USD, exceeds VaR")
        page.goto("about:blank")


def test_the_search_for_overlap_finds_a_figure_over_the_next_label(page, floor):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(floor.address("/"))
    page.locator("td.n b").first.evaluate(
        "b => Object.assign(b.style, {position: 'relative', left: '110px'})"
    )
    assert {fault.split()[1] for fault in overlaps(page)} == {"outside", "over"}


def test_two_users_take_an_exception_from_its_alert_to_approved(page, faults, open_case, tokens):
    def sign_in(name):
        page.get_by_label("Token").fill(tokens[name])
        page.get_by_role("button", name="Sign in").click()
        expect(page.locator("#account span")).to_have_text(name)
        assert "401" in faults.pop(0)

    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(open_case.address("/"))
    sign_in("maker")
    assert overlaps(page) == []
    page.locator("#open-alerts").get_by_role("link", name="Work the case").click()
    expect(page.locator("#context")).to_contain_text("a loss of 1.50 times the 99% VaR of 100.00 EUR")
    page.get_by_label("Cause").select_option("market")
    page.get_by_label("Explanation").fill(NOTE)
    page.locator("h1").click()
    with Monitor(open_case.db) as monitor:
        monitor.annotate("Rates", DATES[260], "Asked the desk.")
    expect(page.locator("#explanation")).to_contain_text("Asked the desk.")
    page.get_by_role("button", name="Explain").click()
    expect(page.locator("#explanation .prose")).to_have_text(NOTE)
    expect(page.get_by_role("button", name="Approve")).to_have_count(0)

    page.get_by_role("button", name="Sign out").click()
    sign_in("checker")
    assert overlaps(page) == []
    page.get_by_role("button", name="Approve").click()
    expect(page.locator("#explanation")).to_contain_text("by maker · approved by checker")
    page.get_by_role("link", name="Alerts").click()
    page.get_by_role("button", name="Acknowledge").first.click()
    expect(page.locator("#log")).to_contain_text("Acknowledged by checker")
    page.get_by_role("link", name="Overview").click()
    expect(page.locator("#waiting")).to_have_text("No exception or alert is waiting")
    page.goto("about:blank")
    assert query(open_case.db, "SELECT state, cause, note, explained_by, approved_by FROM exceptions") == [
        {
            "state": "approved",
            "cause": "market",
            "note": NOTE,
            "explained_by": "maker",
            "approved_by": "checker",
        }
    ]


def test_a_desk_s_chart_has_its_hypothetical_pnl(page, floor):
    page.goto(floor.address("/series", series="RATES"))
    dates, lines = chart(page, "returns")
    sent = query(floor.db, "SELECT date, hypothetical_pnl FROM observations WHERE series = 'RATES'")
    drawn = dict(zip(dates, lines["Hypothetical P&L"], strict=True))
    assert [drawn[row["date"]] for row in sent] == [row["hypothetical_pnl"] for row in sent]
    assert lines["P&L"][360] is None
    assert (dates[360], lines["99% VaR"][360]) == (DAYS[360], -2.4e6)


def test_holdings_show_what_a_trade_added_to_var(page, tmp_path):
    moves = np.random.default_rng(5).normal(0, 0.01, 200)
    with Monitor(
        tmp_path / "book.db", {"models": {"hs": {"method": "historical", "window": 100}}}
    ) as monitor:
        monitor.feed(returns("A", moves))
        for day, amount in ((0, 1e6), (199, 3e6)):
            monitor.feed({"portfolio": "Book", "date": DAYS[day], "positions": {"A": amount}})
    before, each = -np.quantile(moves[-101:-1], 0.01) * 1e6, -np.quantile(moves[-100:], 0.01)
    untraded = 1e6 * (1 + moves[-1])
    with serving(tmp_path / "book.db") as site:
        page.goto(site.address("/series/holdings", series="Book"))
        shown = [
            float(b.replace(",", "").replace("−", "-")) for b in page.locator("#change b").all_inner_texts()
        ]
        expected = [before, each * untraded - before, each * (3e6 - untraded), each * 3e6]
        assert shown == pytest.approx(expected, abs=0.5)
        assert cells(page, "#holdings") == [["A", "3,000,000", f"{3e6 - untraded:+,.0f}", "100.0%"]]
        page.goto("about:blank")


def test_a_visitor_signs_in_once(page, faults, floor_db):
    with serving(floor_db, "a-long-enough-secret") as site:
        page.goto(site.address("/series", series="FX"))
        page.get_by_label("Token").fill("a-long-enough-secret")
        page.get_by_role("button").click()
        expect(page.locator("h1")).to_have_text("FX")
        expect(page.locator("#pulse")).to_have_text("Live")
        page.goto("about:blank")
    assert "401" in faults.pop(0)
