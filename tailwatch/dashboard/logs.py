"""The logs of breaches, alerts and rejected events. A page and its export take the same filters."""

from typing import Any, get_args

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import track_choices
from monitor.store.queries import read_view
from schemas.alerts import SEVERITIES, AlertKind
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.rendering import Page

KINDS = get_args(AlertKind)


def breach_listing(query: Query) -> Listing:
    view = "breach_history" if query.switch("history") else "breaches"
    among = {"horizon": query.integers("horizon")}
    return Listing(view, query.filters(), among, query.text("q"), only_primary=query.switch("primary"))


def alert_listing(query: Query) -> Listing:
    least = query.choice("severity", SEVERITIES)
    among = {
        "kind": query.choices("kind", KINDS),
        "severity": SEVERITIES[SEVERITIES.index(least) :] if least else (),
    }
    return Listing("alerts", query.filters(), among, query.text("q"), only_open=query.switch("open"))


def rejected_listing(query: Query) -> Listing:
    return Listing("rejected_events", search=query.text("q"))


def breaches(connection: Connection, query: Query) -> Page:
    context, tracks = paged(connection, query, breach_listing(query)), list(track_choices(connection))
    series = read_view(connection, "series", series=list({row["series"] for row in context["rows"]}))
    context["units"] = {row["series"]: row["unit"] for row in series}
    context["choices"] = {key: sorted({row[key] for row in tracks}) for key in ("model", "level", "horizon")}
    return Page("breaches.html", context)


def alerts(connection: Connection, query: Query) -> Page:
    return Page("alerts.html", paged(connection, query, alert_listing(query)) | {"kinds": KINDS})


def rejected(connection: Connection, query: Query) -> Page:
    return Page("rejected.html", paged(connection, query, rejected_listing(query)))


def paged(connection: Connection, query: Query, listing: Listing, size: int = 50) -> dict[str, Any]:
    pager = Pager.of(query, listing.count(connection), size)
    return {"pager": pager, "rows": list(listing.read(connection, pager.size, pager.offset))}
