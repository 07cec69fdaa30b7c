"""The table of a series' pages. A new one is a function that fills a template, and a line here."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from monitor.store.database import Connection
from monitor.store.overview import last_days, open_alerts
from monitor.store.queries import read_view
from tailwatch.analysis.funds import fund_remark
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.rendering import Page
from tailwatch.dashboard.series.attribution import attribution
from tailwatch.dashboard.series.history import history
from tailwatch.dashboard.series.holdings import holdings
from tailwatch.dashboard.series.models import models
from tailwatch.dashboard.series.selection import PERIODS, Selection, require_series, select
from tailwatch.dashboard.series.verdicts import stress, tests
from tailwatch.dashboard.series.volatility import volatility
from tailwatch.dashboard.standings import sent_es


@dataclass(frozen=True, slots=True)
class Tab:
    title: str
    fill: Callable[[Connection, Query, Selection], dict[str, Any]]
    """Its template bears its name."""
    period: str | None
    """The default; None for a page that takes no period."""
    by_model: bool = True
    for_portfolios: bool = False


TABS = {
    "/series": Tab("History", history, "3y"),
    "/series/tests": Tab("Tests", tests, "window"),
    "/series/models": Tab("Models", models, "all"),
    "/series/volatility": Tab("Volatility", volatility, "3y"),
    "/series/stress": Tab("Stress", stress, None, by_model=False),
    "/series/holdings": Tab("Holdings", holdings, None, for_portfolios=True),
    "/series/attribution": Tab("Attribution", attribution, "3y", for_portfolios=True),
}


def series_page(connection: Connection, query: Query) -> Page:
    tab, series = TABS[query.path], require_series(connection, query.text("series"))
    selection = select(connection, query, series, tab.period or "all")
    if selection is None:
        return Page("series/waiting.html", {"series": series})
    name = selection.name
    frame = {
        "chosen": selection,
        "track": selection.track,
        "unit": series["unit"],
        "tab": tab,
        "tabs": {
            path: each for path, each in TABS.items() if not each.for_portfolios or selection.plan.portfolio
        },
        "periods": PERIODS,
        "period": selection.track["period"] or "day",
        "sent_es": next(
            filter(None, (sent_es(row, selection.track) for row in last_days(connection, name))), None
        ),
        "desk": next(iter(read_view(connection, "desks", series=[name])), None),
        "fund": next(map(fund_remark, read_view(connection, "funds", series=[name])), None),
        "alerts": list(open_alerts(connection, [name])),
    }
    return Page(f"series/{tab.fill.__name__}.html", frame | tab.fill(connection, query, selection))
