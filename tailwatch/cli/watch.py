"""`tailwatch watch`."""

import math
import signal
import sys
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agents.files.options import ReadOptions
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say, tell
from tailwatch.cli.read_options import read_options

if TYPE_CHECKING:
    from agents.pipeline.pipeline import Pipeline
    from schemas.batches import Parcel

_POLL_SECONDS = 0.25


@click.command()
@click.argument("source", metavar="DIR|-", type=click.Path(exists=True, file_okay=False, allow_dash=True))
@db_option
@config_option
@read_options
def watch(source: str, db: str, config: Path | None, reading: ReadOptions) -> None:
    """Run beside a feed: files dropped in a folder, or JSON lines on stdin.

    \b
    Examples:
      tailwatch watch incoming/
      tail -F feed.jsonl | tailwatch watch -
    """
    from tailwatch.cli.writing import Tally, writing
    from tailwatch.settings_file import find_settings

    stop = threading.Event()
    tally = Tally(rejects_shown=math.inf)
    with writing(db, find_settings(config)) as pipeline:
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: stop.set())
        for parcel in _parcels(source, reading, pipeline, stop):
            if parcel.batches or parcel.rejected or parcel.cursors:
                outcome = pipeline.process(parcel)
                tally.add(outcome)
                for alert in outcome.alerts:
                    say(alert.message)
            if stop.is_set():
                break
    tell(tally.summary)
    tally.finish()


def _parcels(
    source: str, reading: ReadOptions, pipeline: "Pipeline", stop: threading.Event
) -> "Iterator[Parcel]":
    from agents.folder import FolderFeed
    from agents.stdin import read_stream

    if source == "-":
        yield from read_stream(sys.stdin.buffer, _POLL_SECONDS)
        return
    feed = FolderFeed(Path(source), reading, pipeline.cursor, tell)
    tell(f"Watching {source}. Stop with Ctrl-C.")
    while not stop.is_set():
        yield from feed.poll()
        stop.wait(_POLL_SECONDS)
