"""`tailwatch publish`."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import click

from agents.feeds.files.options import ReadOptions
from tailwatch.cli.kafka_options import broker_option, kafka_settings, topic_option, unused_db_option
from tailwatch.cli.options import config_option
from tailwatch.cli.output import say, tell
from tailwatch.cli.read_options import read_options

if TYPE_CHECKING:
    from schemas.batches import Parcel

_ROWS_REJECTED = 3


@click.command()
@click.argument("files", nargs=-1, type=click.Path(path_type=Path, allow_dash=True))
@click.option("--sample", is_flag=True, help="Send the demo's index history.")
@broker_option
@topic_option
@config_option
@unused_db_option
@read_options
def publish(
    files: tuple[Path, ...], sample: bool, config: Path | None, reading: ReadOptions, **flags: str | None
) -> None:
    """Send files of returns, prices, P&L or holdings to Kafka.

    Reads what `replay` reads; `-` is JSON lines on stdin. Sending a file again changes nothing.

    \b
    Examples:
      tailwatch publish SPY.csv --broker 127.0.0.1:9092
      tailwatch publish --sample
    """
    if not files and not sample:
        raise click.UsageError("Name a file, `-` for stdin, or give --sample.")

    from agents.feeds.events.decoding import encode_events
    from agents.feeds.events.holdings import encode_holdings
    from agents.kafka.producer import OutgoingMessage, Producer
    from agents.kafka.topics import Topics
    from monitor.wording import counted
    from tailwatch.cli.settings import find_settings

    settings = find_settings(config)
    kafka, reading = (
        kafka_settings(settings, **flags),
        replace(reading, feed=settings.feed if settings else None),
    )
    sent = rejected = 0
    with ExitStack() as stack:
        # Every file is read before any is sent, so that a refusal sends nothing.
        feeds = [_sample()] * sample + [_open(path, reading, stack) for path in files]
        with Topics(kafka) as topics:
            topics.ensure(kafka.topic)
        producer = stack.enter_context(Producer(kafka, kafka.topic, kafka.outage_seconds))
        for parcel in chain(*feeds):
            for each in parcel.rejected:
                tell(f"Not sent {each.source}:{each.position}: {each.reason}")
            rejected += len(parcel.rejected)
            sent += producer.send(
                OutgoingMessage(day.portfolio, encode_holdings(day)) for day in parcel.holdings
            )
            sent += producer.send(
                OutgoingMessage(batch.series, event)
                for batch in parcel.batches
                for event in encode_events(batch)
            )
    say(
        f"Sent {counted(sent, 'event')} to the topic {kafka.topic}"
        + (f"; {rejected:,} rejected." if rejected else ".")
    )
    if rejected:
        click.get_current_context().exit(_ROWS_REJECTED)


def _open(path: Path, reading: ReadOptions, stack: ExitStack) -> "Iterator[Parcel]":
    from agents.feeds.files.reader import read_file
    from agents.feeds.stdin import read_stream

    if str(path) == "-":
        return read_stream(sys.stdin.buffer, 1, reading.feed)
    contents = stack.enter_context(read_file(path, reading))
    for line in (contents.summary, *contents.notes):
        tell(line)
    return contents.parcels()


def _sample() -> "Iterator[Parcel]":
    from tailwatch.cli import demo_data

    yield from demo_data.parcels()
