"""The web application: its routes, and what becomes of errors."""

import asyncio
import logging
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from aiohttp import hdrs, web
from aiohttp.typedefs import Handler

from monitor.store.overview import change_mark
from schemas.errors import InputError, NoDatabaseError, StoreError
from tailwatch.dashboard import access, api
from tailwatch.dashboard.pages import NO_DATABASE, PAGES, show, take_form
from tailwatch.dashboard.query import NotFoundError, Query, form_of
from tailwatch.dashboard.rendering import problem
from tailwatch.dashboard.source import Source
from tailwatch.dashboard.visitor import VISITOR, Visit, Visitor

Answer = Callable[[Source, Visit], web.Response]

_log = logging.getLogger(__name__)


def make_app(source: Source, token: str | None = None, access_file: Path | None = None) -> web.Application:
    """With `access_file` its users may write, and everyone needs a token."""
    needs_token = token or access_file
    guard = access.TokenHoldersOnly(token, access_file).check if needs_token else access.local_names_only
    app = web.Application(middlewares=[_explain_errors, guard])
    # Exports and writers have threads of their own, so that a long one holds up no page.
    viewers, exporters = ThreadPoolExecutor(3, "pages"), ThreadPoolExecutor(2, "exports")
    writers = ThreadPoolExecutor(2, "forms")

    def add(route: Callable[..., object], path: str, threads: ThreadPoolExecutor, answer: Answer) -> None:
        async def handle(request: web.Request) -> web.Response:
            query, form = Query(path, request.query.items()), await form_of(request)
            visit = Visit(request, VISITOR.get(Visitor()), query, form)
            return await asyncio.get_running_loop().run_in_executor(threads, answer, source, visit)

        route(path, handle)

    async def close(_: web.Application) -> AsyncIterator[None]:
        yield
        for readers in (viewers, exporters, writers):
            readers.shutdown(cancel_futures=True)
        source.close()

    for path in PAGES:
        add(app.router.add_get, path, viewers, show)
        if access_file:
            add(app.router.add_post, path, writers, take_form)
    for name in api.ROUTES:
        add(app.router.add_get, f"/api/{name}", exporters, _data)
    add(app.router.add_get, "/api/changes", viewers, _changes)
    app.router.add_get("/healthz", _health, name="health")
    app.router.add_static("/static", Path(__file__).with_name("static"), name="static")
    app.on_response_prepare.append(_add_headers)
    app.cleanup_ctx.append(close)
    return app


def _data(source: Source, visit: Visit) -> web.Response:
    query = visit.query
    with source.read() as connection:
        return api.ROUTES[query.path.removeprefix("/api/")](connection, query)


def _changes(source: Source, visit: Visit) -> web.Response:
    query = visit.query
    series = query.text("series") or None
    query.refuse_unread()
    try:
        with source.read() as connection:
            return web.json_response({"mark": change_mark(connection, series)})
    except NoDatabaseError:
        return web.json_response({"mark": NO_DATABASE})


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
        refusal = problem(
            request,
            405,
            "Nothing can be changed at this address. Writing is off until the dashboard is given --access.",
        )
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
