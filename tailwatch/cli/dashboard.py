"""`tailwatch dashboard`."""

import os
import socket

import click

from schemas.errors import InputError, StoreError, TailwatchError
from schemas.secrets import find_secret
from tailwatch.cli.options import db_option
from tailwatch.cli.output import tell

_SHORTEST_SAFE_TOKEN = 16


@click.command()
@db_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8050, show_default=True, help="0 takes a free one."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
def dashboard(db: str, port: int, host: str) -> None:
    """Serve the live, read-only dashboard.

    To listen beyond this machine, set TAILWATCH_DASHBOARD_TOKEN, or name a file that holds the token in
    TAILWATCH_DASHBOARD_TOKEN_FILE. Visitors must then give that token.

    \b
    Examples:
      tailwatch dashboard
      tailwatch dashboard --db postgresql://risk@db/tailwatch --port 9000
    """
    from aiohttp import web

    from tailwatch.dashboard.access import TOKEN_VARIABLE, is_loopback
    from tailwatch.dashboard.app import make_app
    from tailwatch.dashboard.source import Source

    token = (find_secret(TOKEN_VARIABLE) or "").strip()
    if not token and not is_loopback(host):
        raise InputError(
            f"--host {host} would show your figures to other machines. Set {TOKEN_VARIABLE} to a long "
            "secret, such as the output of `openssl rand -hex 24`, or leave --host out."
        )
    if 0 < len(token) < _SHORTEST_SAFE_TOKEN:
        tell(f"{TOKEN_VARIABLE} is short enough to guess; use {_SHORTEST_SAFE_TOKEN} characters or more.")
    source = Source(db)
    with _listen(host, port) as listener:
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        try:
            with source.read():
                pass
        except StoreError as error:
            # Beside a worker that starts at the same moment, the database comes a little later.
            tell(f"{error} The dashboard waits for it.")
        web.run_app(
            make_app(source, token),
            sock=listener,
            access_log=None,
            shutdown_timeout=2,
            print=lambda _: tell(f"The dashboard of {source.name} is at {address} (Ctrl-C stops it)."),
        )


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise TailwatchError(
            f"Cannot listen on {host}, port {port}: {reason.lower()}. Choose another --port or --host."
        ) from error
