"""The first screen: what waits for a person, and every series, with those that need one first."""

from collections.abc import Callable
from typing import Any

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import exception_places
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.rendering import Page
from tailwatch.dashboard.standings import Standing, by_series, survey

_LISTED = 6
_ATTENTION_RANK = {"urgent": 0, "watch": 1, "none": 2}
_ZONE_RANK = {"red": 0, "yellow": 1, "green": 2, None: 3}

SHOWN: dict[str, Callable[[Standing], object]] = {
    "attention": lambda each: each.attention != "none",
    "model_failure": lambda each: each.model_failure,
    "breach": lambda each: each.breach,
    "red": lambda each: each.zone == "red",
    "yellow": lambda each: each.zone == "yellow",
    "green": lambda each: each.zone == "green",
    "warming_up": lambda each: each.zone is None and not each.doubt,
}
SORTS: dict[str, Callable[[Standing], Any]] = {
    "worst": lambda each: (
        _ATTENTION_RANK[each.attention],
        _ZONE_RANK[each.zone],
        -each.model_failure,
        -each.breach,
        -(each.exceptions or 0),
        -each.open_alerts,
    ),
    "series": lambda each: each.series.casefold(),
    "exceptions": lambda each: -(each.exceptions or 0),
    # Money and percentages do not compare, so each is ranked among its own.
    "var": lambda each: (each.unit == "pnl", -(each.next_var or each.last_var or 0)),
    "date": lambda each: each.date or "",
}


def chosen(everything: list[Standing], query: Query) -> list[Standing]:
    search, order = query.text("q").casefold(), SORTS[query.choice("sort", SORTS, "worst")]
    show = query.choice("show", SHOWN)
    shown = filter(SHOWN[show], everything) if show else everything
    found = (each for each in shown if search in each.series.casefold())
    return sorted(found, key=lambda each: (order(each), each.series))


def overview(connection: Connection, query: Query) -> Page:
    made = survey(connection)
    everything = made.standings
    found = chosen(everything, query)
    pager = Pager.of(query, len(found))
    rows = found[pager.offset : pager.offset + pager.size]
    names, is_narrowed = {each.series for each in found}, len(found) < len(everything)
    alerts = [alert for alert in made.alerts if alert["series"] in names or not is_narrowed]
    cases = [case for case in made.cases if case["series"] in names or not is_narrowed]
    context = {
        "rows": rows,
        "pager": pager,
        "total": len(everything),
        "counts": {name: sum(bool(test(each)) for each in everything) for name, test in SHOWN.items()},
        "latest": max((each.date for each in everything if each.date), default=None),
        "places": exception_places(connection, [each.series for each in rows]),
        "alerts_of": by_series(alerts),
        "alerts": alerts[:_LISTED],
        "alert_count": len(alerts),
        "cases": cases[:_LISTED],
        "case_count": len(cases),
        "reserved": sum(each.zone == "green" and bool(each.reservations) for each in everything),
        "is_daily": all(each.period in ("day", None) for each in rows),
        "rejected": Listing("rejected_events").count(connection),
    }
    return Page("overview.html", context)
