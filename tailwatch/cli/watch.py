"""`tailwatch watch`."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from agents.feeds.files.options import ReadOptions
from schemas.errors import InputError
from tailwatch.cli.options import config_option, db_option, user_option
from tailwatch.cli.output import tell
from tailwatch.cli.read_options import read_options


def _folder_or_dash(ctx: click.Context, param: click.Parameter, source: str) -> str:
    # Click's own `allow_dash` holds only where files are allowed too.
    return (
        source if source == "-" else str(click.Path(exists=True, file_okay=False).convert(source, param, ctx))
    )


@click.command()
@click.argument("source", metavar="DIR|-", callback=_folder_or_dash)
@db_option
@config_option
@user_option
@click.option("--quiet", is_flag=True, help="Print no alerts. The sinks in the settings still get them.")
@read_options
def watch(
    source: str, db: str, config: Path | None, user: str | None, quiet: bool, reading: ReadOptions
) -> None:
    """Run beside a feed: files dropped in a folder, or JSON lines on stdin.

    Alerts go to the console and to the sinks in the settings.

    \b
    Examples:
      tailwatch watch incoming/
      tail -F feed.jsonl | tailwatch watch -
    """
    from agents.delivery.sinks.routes import check_sinks
    from agents.watch import Watch
    from tailwatch.cli.delivering import delivering
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, writing

    if source == "-" and reading != ReadOptions():
        raise InputError(
            "standard input takes JSON events, which say what they are; "
            "leave out the options for files, such as --percent and --series, or watch a folder"
        )
    settings = find_settings(config)
    check_sinks(settings)
    tally = Tally(rejects_shown=math.inf)
    with (
        writing(db, settings, user=user) as pipeline,
        _stop_on_signals() as stop,
        delivering(pipeline.store, pipeline.settings, stop, console=not quiet) as relay,
    ):
        loop = Watch(pipeline, stop, tell)
        outcomes = loop.stream(sys.stdin.buffer) if source == "-" else loop.folder(Path(source), reading)
        for outcome in outcomes:
            tally.add(outcome)
            if outcome.alerts:
                relay.wake()
            relay.check()
    tell(tally.summary)
    tally.finish()


@contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
    """The first signal asks for a stop after the transaction in hand. A second ends the process at once."""
    stop = threading.Event()

    def ask(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_DFL)
        # The handler may interrupt this thread inside `stop.wait`, holding the lock that `set` needs.
        threading.Thread(target=stop.set).start()

    before = {number: signal.signal(number, ask) for number in (signal.SIGTERM, signal.SIGINT)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
