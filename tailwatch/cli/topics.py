"""`tailwatch topics`."""

from pathlib import Path

import click

from tailwatch.cli.kafka_options import (
    alerts_topic_option,
    broker_option,
    kafka_settings,
    topic_option,
)
from tailwatch.cli.options import config_option, db_option, format_option, user_option
from tailwatch.cli.output import Column, print_data, print_table, say, tell

COLUMNS = (
    Column("Topic", lambda row: row["topic"]),
    Column("Partitions", lambda row: row["partitions"], right=True),
    Column("Replicas", lambda row: row["replication_factor"], right=True),
    Column("Messages", lambda row: f"{row['messages']:,}", right=True),
)
_KEYS = ("topic", "partitions", "replication_factor", "messages")


@click.command()
@click.option("--create", is_flag=True, help="Create those that are missing.")
@click.option(
    "--partitions", type=click.IntRange(1, 10_000), metavar="N", help="Of a new topic.  [default: 4]"
)
@click.option(
    "--replication-factor",
    type=click.IntRange(1, 100),
    metavar="N",
    help="Of a new topic.  [default: the broker's]",
)
@click.option(
    "--rewind",
    is_flag=True,
    help="Have this database's workers read the events from the start, as after a mistake in [feed].",
)
@broker_option
@topic_option
@alerts_topic_option
@config_option
@db_option
@user_option
@format_option
def topics(
    create: bool,
    rewind: bool,
    db: str,
    user: str | None,
    config: Path | None,
    output_format: str,
    **flags: str | int | None,
) -> None:
    """Show or create the topics of events and alerts.

    \b
    Examples:
      tailwatch topics --broker 127.0.0.1:9092
      tailwatch topics --create --partitions 12 --replication-factor 3
      tailwatch topics --rewind
    """
    if not create and (flags["partitions"] or flags["replication_factor"]):
        raise click.UsageError("--partitions and --replication-factor go with --create.")
    if create and rewind:
        raise click.UsageError("Give --create or --rewind, not both.")

    from agents.kafka.topics import Topics
    from tailwatch.cli.settings import find_settings

    kafka = kafka_settings(find_settings(config), create_topics=create, **flags)
    if rewind:
        _rewind(db, kafka.topic, user)
        return
    rows = []
    with Topics(kafka) as broker:
        for name in (kafka.topic, kafka.alerts_topic):
            broker.ensure(name)
            topic = broker.describe(name)
            if flags["partitions"] not in (None, topic.partitions):
                tell(f"The topic {name} exists already, and keeps its {topic.partitions} partitions.")
            every = range(topic.partitions)
            held = sum(broker.end_offsets(name, every).values()) - sum(
                broker.first_offsets(name, every).values()
            )
            rows.append(dict(zip(_KEYS, (name, topic.partitions, topic.replicas, held), strict=True)))
    if output_format == "table":
        print_table(COLUMNS, rows)
    else:
        print_data(output_format, _KEYS, rows)


def _rewind(db: str, topic: str, user: str | None) -> None:
    from agents.pipeline.rewinding import rewind
    from tailwatch.cli.writing import amending

    with amending(db, user) as pipeline:
        rewind(pipeline, topic)
    say(f"The next worker reads {topic} from its start. If one was running, stop it and rewind again.")
