"""`tailwatch preview`."""

import json
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from tailwatch.cli.kafka_options import broker_option, kafka_settings, topic_option, unused_db_option
from tailwatch.cli.options import config_option
from tailwatch.cli.output import ROWS_REJECTED, Column, Record, print_table, tell, write_out

if TYPE_CHECKING:
    from agents.feeds.events.preview import Reading
    from schemas.batches import Parcel
    from schemas.feed import FeedSettings
    from schemas.kafka import KafkaSettings

_NOT_EXPECTED = ("series", "date", "split", "void")
"""Among a reading's fields: the first two are kept apart, and the others are rare."""


def _details(row: Record) -> str:
    fields = row["fields"] or {}
    return row["reason"] or ", ".join(f"{key} {json.dumps(value)}" for key, value in fields.items())


_COLUMNS = (
    Column("Message", lambda row: f"{row['source']}:{row['position']}"),
    Column("Read as", lambda row: row["read_as"], colour=lambda row: "red" if row["reason"] else None),
    Column("Series", lambda row: row["series"], optional=True),
    Column("Date", lambda row: row["date"], optional=True),
    Column("Time", lambda row: row["time"] and row["time"][11:], optional=True),
    Column("Details", _details),
)


@click.command()
@click.argument("file", required=False, type=click.Path(path_type=Path, allow_dash=True))
@click.option(
    "--count", type=click.IntRange(1, 10_000), default=10, metavar="N", help="How many.  [default: 10]"
)
@click.option("--format", "output_format", type=click.Choice(["table", "json"]), default="table")
@broker_option
@topic_option
@config_option
@unused_db_option
def preview(
    file: Path | None, count: int, output_format: str, config: Path | None, **flags: str | None
) -> None:
    """Show how a feed's messages would be read, and store nothing.

    Takes the latest messages of the topic, or the first of a JSON file; `-` is JSON lines on stdin.
    Exits with status 3 if one would be rejected.

    \b
    Examples:
      tailwatch preview --topic ticks
      tailwatch preview sample.jsonl
    """
    from agents.feeds.events.preview import readings
    from schemas.settings import Settings
    from tailwatch.cli.settings import find_settings

    if file and flags["topic"]:
        raise click.UsageError("Name a file or a topic, not both.")
    settings = find_settings(config) or Settings()
    if file:
        parcels = _of_file(file, settings.feed, count)
    else:
        parcels = _of_topic(kafka_settings(settings, **flags), settings.feed, count)
    found = list(islice((each for parcel in parcels for each in readings(parcel, settings)), count))
    if output_format == "json":
        write_out(msgspec.json.format(msgspec.json.encode(found)).decode() + "\n")
    elif found:
        print_table(_COLUMNS, map(msgspec.structs.asdict, found))
    else:
        tell("There is no message to show.")
    for field in _never_given(settings.feed, found):
        tell(f"None of these messages has a `{field}`; if they should, check its path in [feed].")
    if any(each.reason for each in found):
        click.get_current_context().exit(ROWS_REJECTED)


def _never_given(feed: "FeedSettings | None", found: "list[Reading]") -> list[str]:
    """A message may lack these fields, so a wrong path for one rejects nothing."""
    read = [each.fields for each in found if each.fields and each.read_as not in ("void", "holdings")]
    if feed is None or not read:
        return []
    mapped = [field for field, path in feed.paths.items() if path and field not in _NOT_EXPECTED]
    return [field for field in mapped if not any(field in fields for fields in read)]


def _of_file(path: Path, feed: "FeedSettings | None", count: int) -> "Iterator[Parcel]":
    from agents.feeds.files.options import ReadOptions
    from agents.feeds.files.reader import read_file
    from agents.feeds.stdin import read_stream

    if str(path) == "-":
        yield from read_stream(sys.stdin.buffer, 1, feed)
        return
    with read_file(path, ReadOptions(feed=feed)) as contents:
        tell(contents.summary)
        yield from contents.parcels(count)


def _of_topic(kafka: "KafkaSettings", feed: "FeedSettings | None", count: int) -> "Iterator[Parcel]":
    from agents.feeds.events.messages import MessageReader, message_of
    from agents.feeds.events.registry import open_registry
    from agents.kafka.sample import latest_records

    reader = MessageReader(feed, open_registry(feed))
    for record in latest_records(kafka, count):
        yield reader.read([message_of(record)], f"kafka:{kafka.topic}/{record.partition}")
