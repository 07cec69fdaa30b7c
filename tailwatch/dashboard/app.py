"""The web application: its routes, and what becomes of errors."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from monitor.store.database import Connection
from monitor.store.overview import change_mark
from schemas.errors import InputError, NoDatabaseError, StoreError
from tailwatch.dashboard import access, api, logs, overview
from tailwatch.dashboard.query import NotFoundError, Query
from tailwatch.dashboard.rendering import Page, problem, render
from tailwatch.dashboard.series.tabs import TABS, series_page
from tailwatch.dashboard.source import Source

View = Callable[[Connection, Query], Page]

PAGES: dict[str, View] = {
    "/": overview.overview,
    "/breaches": logs.breaches,
    "/alerts": logs.alerts,
    "/rejected": logs.rejected,
    **dict.fromkeys(TABS, series_page),
}

_NO_DATABASE = "none"
_log = logging.getLogger(__name__)


def make_app(source: Source, token: str | None = None) -> web.Application:
    guard = access.token_holders_only(token) if token else access.local_names_only
    app = web.Application(middlewares=[guard, _explain_errors])
    # Exports have threads of their own, so that a long one holds up no page.
    viewers, exporters = ThreadPoolExecutor(3, "pages"), ThreadPoolExecutor(2, "exports")

    def add(path: str, readers: ThreadPoolExecutor, answer: Callable[[Query], web.Response]) -> None:
        async def handle(request: web.Request) -> web.Response:
            query = Query(path, request.query.items())
            response = await asyncio.get_running_loop().run_in_executor(readers, answer, query)
            if path in PAGES:
                response.enable_compression()
            return response

        app.router.add_get(path, handle)

    async def close(_: web.Application) -> AsyncIterator[None]:
        yield
        for readers in (viewers, exporters):
            readers.shutdown(cancel_futures=True)
        source.close()

    for path in PAGES:
        add(path, viewers, lambda query: _page(source, query))
    for name in api.ROUTES:
        add(f"/api/{name}", exporters, lambda query: _data(source, query))
    add("/api/changes", viewers, lambda query: _changes(source, query))
    app.router.add_get("/healthz", _health, name="health")
    app.router.add_static("/static", Path(__file__).with_name("static"), name="static")
    app.on_response_prepare.append(_add_headers)
    app.cleanup_ctx.append(close)
    return app


def _page(source: Source, query: Query) -> web.Response:
    watched = query.text("series") if query.path in TABS else None
    common = {"query": query, "database": source.name, "watched": watched}
    try:
        with source.read() as connection:
            page, mark = PAGES[query.path](connection, query), change_mark(connection, watched)
    except NoDatabaseError:
        page, mark = Page("welcome.html", {}), _NO_DATABASE
    return render(page.template, {**common, **page.context, "mark": mark})


def _data(source: Source, query: Query) -> web.Response:
    with source.read() as connection:
        return api.ROUTES[query.path.removeprefix("/api/")](connection, query)


def _changes(source: Source, query: Query) -> web.Response:
    series = query.text("series") or None
    query.refuse_unread()
    try:
        with source.read() as connection:
            return web.json_response({"mark": change_mark(connection, series)})
    except NoDatabaseError:
        return web.json_response({"mark": _NO_DATABASE})


async def _health(_: web.Request) -> web.Response:
    return web.Response(text="ok\n")


@web.middleware
async def _explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except InputError as error:
        return problem(request, 404 if isinstance(error, NotFoundError) else 400, str(error))
    except StoreError as error:
        return problem(request, 503, str(error))
    except web.HTTPNotFound:
        return problem(request, 404, "There is no such page.")
    except web.HTTPMethodNotAllowed:
        refusal = problem(request, 405, "Nothing can be changed from here; use the command line.")
        refusal.headers[hdrs.ALLOW] = "GET, HEAD"
        return refusal
    except web.HTTPException:
        raise
    except Exception:
        _log.exception("The dashboard could not answer %r", request.path)
        return problem(request, 500, "This is a fault in Tailwatch. The dashboard's log has the details.")


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(access.HEADERS)
    response.headers[hdrs.SERVER] = "Tailwatch"
    response.headers[hdrs.CACHE_CONTROL] = "no-cache" if request.path.startswith("/static/") else "no-store"
