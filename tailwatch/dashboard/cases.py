"""The register of exceptions, and the page on which one is worked."""

import datetime as dt

from monitor.store.cases import case_named
from monitor.store.database import Connection
from monitor.store.listings import Listing
from monitor.store.overview import open_alerts
from monitor.store.queries import Filters, read_view
from schemas.cases import CAUSES, STATES, UNFINISHED
from schemas.errors import InputError
from tailwatch.analysis.case_context import with_context
from tailwatch.dashboard.logs import paged
from tailwatch.dashboard.query import NotFoundError, Query
from tailwatch.dashboard.rendering import Page


def case_listing(query: Query) -> Listing:
    """As on the command line, the unfinished ones unless a state is named."""
    state = query.choice("state", [*STATES, "all"])
    view = "withdrawn_exceptions" if state == "withdrawn" else "exceptions"
    states = () if state == "all" else (state,) if state else UNFINISHED
    return Listing(view, query.filters(), {"state": states}, query.text("q"))


def register(connection: Connection, query: Query) -> Page:
    return Page("exceptions.html", paged(connection, query, case_listing(query)) | {"states": STATES})


def named_case(query: Query) -> tuple[str, dt.date]:
    series, date = query.text("series"), query.date("date")
    if not series or date is None:
        raise InputError("Name a series and a date, as in ?series=Rates&date=2024-03-05.")
    return series, date


def case(connection: Connection, query: Query) -> Page:
    series, date = named_case(query)
    try:
        found = case_named(connection, series, date)
    except InputError as error:
        raise NotFoundError(str(error)) from None
    (context,) = with_context(connection, [found])
    day = Filters((series,), start=date, end=date)
    unfinished = Listing("exceptions", among={"state": UNFINISHED}).read(connection, None)
    others = [row for row in unfinished if (row["series"], row["date"]) != (series, str(date))]
    return Page(
        "case.html",
        {
            "case": found,
            "context": context,
            "causes": CAUSES,
            "status": next(iter(read_view(connection, "status", series=[series], is_headline=[1])), None),
            "steps": list(read_view(connection, "audit_log", day)),
            "alerts": [each for each in open_alerts(connection, [series]) if each["date"] == str(date)],
            "next": min(others, key=lambda row: (row["state"] != found.state, row["due"]), default=None),
        },
    )
