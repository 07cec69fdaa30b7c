"""A dashboard on a free local port, served from a thread of this process."""

import asyncio
import http.client
import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass

from aiohttp import web

from tailwatch.dashboard.app import make_app
from tailwatch.dashboard.query import url
from tailwatch.dashboard.source import Source
from tests.support.desks import desk_day, open_desk


@dataclass
class Site:
    db: str
    port: int

    def address(self, path, **parameters):
        return f"http://127.0.0.1:{self.port}{url(path, **parameters)}"

    def get(self, path, *, status=200, headers=None, method="GET", body=None, **parameters):
        """The response, with `.text`. Another status fails the test."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=120)
        try:
            connection.request(method, url(path, **parameters), body, headers or {})
            response = connection.getresponse()
            response.text = response.read().decode()
        finally:
            connection.close()
        assert response.status == status, f"{url(path, **parameters)}: {response.text}"
        return response

    def data(self, route, **parameters):
        return json.loads(self.get(f"/api/{route}", **parameters).text)


@contextmanager
def serving(db, token=None, access_file=None):
    loop = asyncio.new_event_loop()
    runner = web.AppRunner(make_app(Source(str(db)), token, access_file), access_log=None, shutdown_timeout=1)
    thread = threading.Thread(target=loop.run_forever)
    thread.start()

    def run(coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, loop).result()

    try:
        run(runner.setup())
        run(web.TCPSite(runner, "127.0.0.1", 0).start())
        yield Site(str(db), runner.addresses[0][1])
    finally:
        run(runner.cleanup())
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def writable_desk(db, tokens, folder):
    with open_desk(db, calendar="weekdays", currency="EUR") as monitor:
        monitor.feed(desk_day(260, -150.0))
    with serving(db, tokens["shared"], folder / "access.toml") as site:
        yield site
