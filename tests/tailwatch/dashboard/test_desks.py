"""Both counts, limit use, and the greens that are not plain."""

import html
import re

import numpy as np
import pytest

from tailwatch import Monitor
from tailwatch.dashboard.series.tabs import TABS
from tests.support.dashboard import serving
from tests.support.desks import DATES, desk_day, desk_days
from tests.support.trading_floor import returns

MOVES = np.random.default_rng(3).normal(0, 0.02, 300)
SETTINGS = {
    "models": {"hs": {"method": "historical", "window": 100}},
    "series": {
        "*": {"currency": "EUR"},
        **{
            name: {"calendar": "weekdays"} for name in ("Sound", "Options", "Young", "Unexplained", "Percent")
        },
        "Limited": {"var_limit": 125, "es_limit": 100},
        "Fund": {"regime": "ucits", "calendar": "weekdays"},
    },
}


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    days, whole = range(300), []
    for name in ("Sound", "Limited", "NoCalendar"):
        whole += [day | {"es": {"0.975": 110.0}} for day in desk_days(days, series=name)]
    for row, day in enumerate(desk_days(days, (100, 200), "Options")):
        whole.append(day | {"hypothetical_pnl": -120.0 if row in range(150, 300, 10) else 1.0})
    for row, move in enumerate(MOVES):
        whole.append(desk_day(row, move * 500, "Unexplained", risk_theoretical_pnl=move * -500))
    whole += [each | {"var": {"0.99": 4.6}} for each in returns("Percent", MOVES, DATES)]
    whole += [
        each | {"var": {"0.99": 4.6 if 5 <= row < 15 else 0.09}}
        for row, each in enumerate(returns("Mended", MOVES, DATES))
    ]
    months = np.arange("2010-01", "2020-01", dtype="datetime64[M]").astype("datetime64[D]").astype(str)
    whole += returns("Fund", MOVES * 1.5, DATES) + returns("Monthly", MOVES, months.tolist())
    db = tmp_path_factory.mktemp("bank") / "bank.db"
    with Monitor(db, SETTINGS) as monitor:
        monitor.feed(whole + desk_days(range(20), series="Young"))
    with serving(db) as site:
        yield site


def words(markup):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", markup)).split())


def row_of(site, path, series):
    return site.get(path, q=series).text.partition("<tbody>")[2].partition("</tr>")[0]


def test_a_desk_shows_both_counts_and_the_higher_sets_its_zone(bank):
    assert "Red 2 / 15 reported 99% 4.00 Fails 2 / 15 limit 12" in words(row_of(bank, "/desks", "Options"))
    assert "15 / 250 2 actual, 15 hypo." in words(row_of(bank, "/", "Options"))


def test_red_attribution_makes_a_desk_urgent(bank):
    (row,) = bank.data("overview", q="Unexplained")
    assert (row["zone"], row["attribution_zone"], row["attention"]) == ("green", "red", "urgent")
    assert "Attribution red" in row_of(bank, "/", "Unexplained")
    assert "Passes but attribution is red" in words(row_of(bank, "/desks", "Unexplained"))


def test_limit_use_currency_and_the_es_that_was_sent(bank):
    assert "100.00 EUR 97.5% ES 110.00 ES 110% VaR 80%" in words(row_of(bank, "/desks", "Limited"))
    assert "Last reported ES 110.00 EUR at 97.5%" in words(bank.get("/series", series="Limited").text)
    assert '"label":"97.5% ES"' in bank.get("/series", series="Limited").text
    (fund,), (row,) = bank.data("funds"), bank.data("overview", q="Fund")
    assert row["limit_used"] == fund["used"] == pytest.approx(row["next_var"] * 20**0.5 / 0.2)
    assert f"Over ucits {fund['used']:.0%}" in words(row_of(bank, "/desks", "Fund"))


@pytest.mark.parametrize(
    ("series", "reservation"),
    [
        ("Sound", None),
        ("Young", "provisional"),
        ("NoCalendar", "no calendar"),
        ("Percent", "in doubt"),
    ],
)
def test_only_a_green_without_reservations_is_plain(bank, series, reservation):
    pages = [bank.get(path, series=series).text for path in ("/series", "/series/tests", "/series/models")]
    zones = [row_of(bank, path, series).split("</td>")[0] for path in ("/", "/desks")]
    zones += [re.search('<dl class="tiles">.*?</div>', pages[0], re.S)[0]]
    zones += [re.search('<section class="card verdict.*?</section>', pages[1], re.S)[0]]
    zones += [re.search(">reported</a></th>.*?</td>", pages[2], re.S)[0]]
    for zone in zones:
        assert ('green"' in zone) == (reservation is None), zone
        assert (reservation or "Green") in zone
        assert "Warming up" not in zone


def test_a_past_period_with_a_wrong_unit_has_no_verdict(bank):
    assert bank.data("overview", q="Mended")[0]["doubt"] is None
    assert "No verdict" in bank.get("/series/tests", series="Mended", period="all").text
    assert "No verdict" not in bank.get("/series/tests", series="Mended").text


def test_the_breach_log_opens_on_both_pnls_against_the_headline_var(bank):
    def heading(**parameters):
        page = bank.get("/breaches", series="Options", **parameters).text
        rows = bank.data(html.unescape(re.search(r'href="/api/([^"]*)">JSON', page)[1]))
        assert f"<h2>{len(rows)} breaches" in page
        return len(rows)

    assert [heading(), heading(pnl="hypothetical"), heading(level="*"), heading(history=1)] == [
        17,
        15,
        34,
        17,
    ]
    assert heading(model="*") > 17
    assert len(bank.data("breaches", series="Options", model="reported")) == 4


@pytest.mark.parametrize("path", [path for path in TABS if path != "/series/stress"])
def test_months_are_not_called_days(bank, path):
    text = words(bank.get(path, series="Monthly").text.partition("<main")[2])
    assert "Next-month VaR" in text
    assert not re.findall(r".{30}\b(?:days?|daily)\b", text, re.I)
