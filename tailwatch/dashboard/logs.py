"""The logs of breaches, alerts and rejected events. A page and its export take the same filters."""

from typing import Any, get_args

from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import alert_handling, track_choices
from monitor.store.queries import read_view
from schemas.alerts import SEVERITIES, AlertKind
from tailwatch.dashboard.query import Pager, Query
from tailwatch.dashboard.rendering import Page

KINDS = get_args(AlertKind)

_PNLS = ("actual", "hypothetical", "both")
_ANY = "*"


def breach_listing(query: Query) -> Listing:
    """Without `pnl`, the rows and columns are those of the SQL view."""
    view, pnl = "breach_history" if query.switch("history") else "breaches", query.choice("pnl", _PNLS)
    among = {"horizon": query.integers("horizon"), "pnl": [pnl] if pnl in ("actual", "hypothetical") else []}
    return Listing(
        f"{view}_by_pnl" if pnl else view,
        query.filters(),
        among,
        query.text("q"),
        only_primary=query.switch("primary"),
        only_headline_level=query.switch("headline"),
    )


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
    export = _with_defaults(query)
    context, tracks = paged(connection, query, breach_listing(export)), list(track_choices(connection))
    series = read_view(connection, "series", series=list({row["series"] for row in context["rows"]}))
    context["units"] = {row["series"]: row["unit"] for row in series}
    context["choices"] = {key: sorted({row[key] for row in tracks}) for key in ("model", "level", "horizon")}
    return Page("breaches.html", context | {"export": export})


def _with_defaults(query: Query) -> Query:
    """The page opens on both P&Ls against each series' headline VaR; its route opens on every row."""
    defaults = {"model": ("primary", "1"), "level": ("headline", "1"), "horizon": ("horizon", "1")}
    defaults["pnl"] = ("pnl", "both")
    pairs = [pair for name, pair in defaults.items() if name not in query.given]
    for name, values in query.given.items():
        pairs += [(name, value) for value in values if value != _ANY or name not in defaults]
    return Query(query.path, pairs)


def alerts(connection: Connection, query: Query) -> Page:
    context = paged(connection, query, alert_listing(query))
    context["handling"] = alert_handling(connection, [row["seq"] for row in context["rows"]])
    return Page("alerts.html", context | {"kinds": KINDS})


def rejected(connection: Connection, query: Query) -> Page:
    return Page("rejected.html", paged(connection, query, rejected_listing(query)))


def paged(connection: Connection, query: Query, listing: Listing, size: int = 50) -> dict[str, Any]:
    pager = Pager.of(query, listing.count(connection), size)
    return {"pager": pager, "rows": list(listing.read(connection, pager.size, pager.offset))}
