"""`tailwatch dashboard`."""

import logging
import os
import socket
from pathlib import Path

import click

from schemas.errors import InputError, StoreError, TailwatchError
from schemas.secrets import find_secret
from tailwatch.cli.options import db_option
from tailwatch.cli.output import say, tell

_SHORTEST_SAFE_TOKEN = 16


@click.command()
@db_option
@click.option(
    "--port", type=click.IntRange(0, 65535), default=8050, show_default=True, help="0 takes a free one."
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option(
    "--access",
    "access_file",
    envvar="TAILWATCH_DASHBOARD_ACCESS",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The users who may work exceptions and alerts.  [env: TAILWATCH_DASHBOARD_ACCESS]",
)
@click.option("--add-user", metavar="NAME", help="Add a user to the access file, print the token and exit.")
@click.option("--add-proxy", metavar="HEADER", help="The same for a proxy that names the user in HEADER.")
def dashboard(
    db: str, port: int, host: str, access_file: Path | None, add_user: str | None, add_proxy: str | None
) -> None:
    """Serve the live dashboard. It only reads, unless it is given --access.

    To listen beyond this machine, set TAILWATCH_DASHBOARD_TOKEN, or name a file that holds the token in
    TAILWATCH_DASHBOARD_TOKEN_FILE. Visitors must then give that token. With --access, they may give a
    personal one in its place.

    \b
    Examples:
      tailwatch dashboard
      tailwatch dashboard --db postgresql://risk@db/tailwatch --port 9000
      tailwatch dashboard --access access.toml --add-user analyst
      tailwatch dashboard --access access.toml
    """
    if add_user is not None or add_proxy is not None:
        _issue_token(access_file, add_user, add_proxy)
        return

    from aiohttp import web

    from tailwatch.dashboard.access import TOKEN_VARIABLE, is_loopback
    from tailwatch.dashboard.accounts import read_accounts
    from tailwatch.dashboard.app import make_app
    from tailwatch.dashboard.source import Source

    token = (find_secret(TOKEN_VARIABLE) or "").strip()
    if access_file:
        read_accounts(access_file)
    elif not token and not is_loopback(host):
        raise InputError(
            f"--host {host} would show your figures to other machines. Set {TOKEN_VARIABLE} to a long "
            "secret, such as the output of `openssl rand -hex 24`, or leave --host out."
        )
    if 0 < len(token) < _SHORTEST_SAFE_TOKEN:
        tell(f"{TOKEN_VARIABLE} is short enough to guess; use {_SHORTEST_SAFE_TOKEN} characters or more.")
    source = Source(db)
    logging.getLogger("aiohttp.server").addFilter(_without_request_text)
    with _listen(host, port) as listener:
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}/"
        try:
            with source.read():
                pass
        except StoreError as error:
            # Beside a worker that starts at the same moment, the database comes a little later.
            tell(f"{error} The dashboard waits for it.")
        web.run_app(
            make_app(source, token, access_file),
            sock=listener,
            access_log=None,
            shutdown_timeout=2,
            print=lambda _: tell(f"The dashboard of {source.name} is at {address} (Ctrl-C stops it)."),
        )


def _issue_token(access_file: Path | None, user: str | None, header: str | None) -> None:
    from tailwatch.dashboard.accounts import add_proxy, add_user

    if access_file is None or None not in (user, header):
        raise click.UsageError("Give --access FILE, and one of --add-user and --add-proxy.")
    say(add_proxy(access_file, header or "") if user is None else add_user(access_file, user))
    tell(f"{access_file} keeps only this token's digest, so it cannot be shown again.")


def _without_request_text(record: logging.LogRecord) -> bool:
    """The error of a malformed request quotes the line at fault, which may hold a token."""
    from aiohttp.http import HttpProcessingError

    if record.exc_info and isinstance(record.exc_info[1], HttpProcessingError):
        record.msg, record.args, record.exc_info = "A request was not valid HTTP.", (), None
    return True


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise TailwatchError(
            f"Cannot listen on {host}, port {port}: {reason.lower()}. Choose another --port or --host."
        ) from error
