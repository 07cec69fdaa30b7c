"""The table of pages: showing one, and taking a form that was posted to it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aiohttp import web

from monitor.store.database import Connection
from monitor.store.overview import change_mark
from schemas.errors import InputError, NoDatabaseError, StoreError
from tailwatch.dashboard import access, actions, cases, desks, logs, overview
from tailwatch.dashboard.labels import load_labels
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.rendering import Page, problem, render
from tailwatch.dashboard.series.tabs import TABS, series_page
from tailwatch.dashboard.source import Source
from tailwatch.dashboard.visitor import Visit, Visitor

View = Callable[[Connection, Query], Page]

PAGES: dict[str, View] = {
    "/": overview.overview,
    "/desks": desks.desks,
    "/exceptions": cases.register,
    "/exceptions/case": cases.case,
    "/breaches": logs.breaches,
    "/alerts": logs.alerts,
    "/rejected": logs.rejected,
    **dict.fromkeys(TABS, series_page),
}

NO_DATABASE = "none"
"""The mark of a database that is yet to be made."""


class Refusal(NamedTuple):
    """A step that was not taken. Its page comes back with the reason, and with what was typed."""

    reason: str
    form: Query


def show(source: Source, visit: Visit, refusal: Refusal | None = None) -> web.Response:
    query, visitor = visit.query, visit.visitor
    watched = query.text("series") if query.path in TABS else None
    common: dict[str, Any] = {"query": query, "database": source.name, "watched": watched}
    common |= {"visitor": visitor, "refusal": refusal}
    try:
        with source.read() as connection:
            page, mark = PAGES[query.path](connection, query), change_mark(connection, watched)
            common["labels"] = load_labels(connection)
    except NoDatabaseError:
        page, mark = Page("welcome.html", {}), NO_DATABASE
    response = render(page.template, {**common, **page.context, "mark": mark}, 409 if refusal else 200)
    if not _holds_form_key(response, visitor):
        response.enable_compression()
    return response


def take_form(source: Source, visit: Visit) -> web.Response:
    request, visitor, form = visit.request, visit.visitor, visit.form
    if not visitor.user:
        return problem(request, 403, "Writing needs a named user; the shared token only reads.", form)
    if not access.same(form.text("form_key"), visitor.form_key):
        return problem(request, 403, "The form is out of date or not yours; load its page again.", form)
    try:
        with source.write() as connection:
            actions.perform(connection, form, visitor.user)
    except (InputError, StoreError) as error:
        try:
            return show(source, visit, Refusal(str(error), form))
        except (InputError, StoreError):
            return problem(request, 409, str(error), form)
    return access.back_to(request)


def _holds_form_key(response: web.Response, visitor: Visitor) -> bool:
    """The size of a compressed page could give away a secret that stands beside text from its address."""
    return bool(visitor.user) and visitor.form_key in (response.text or "")
