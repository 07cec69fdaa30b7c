"""The flags that say where Kafka is. Each overrides its key in the settings' `[kafka]` table."""

import click
import msgspec

from schemas.errors import InputError
from schemas.kafka import KafkaSettings
from schemas.settings import Settings

broker_option = click.option(
    "--broker",
    envvar="TAILWATCH_BROKER",
    metavar="HOST:PORT",
    help="Kafka's address, or several with commas.  [env: TAILWATCH_BROKER; default: 127.0.0.1:9092]",
)
topic_option = click.option("--topic", metavar="NAME", help="The topic of events.  [default: returns]")
alerts_topic_option = click.option(
    "--alerts-topic", metavar="NAME", help="The topic of alerts.  [default: alerts]"
)
unused_db_option = click.option("--db", hidden=True, expose_value=False)
"""So that a script may give --db to every command."""


def kafka_settings(settings: Settings | None, **flags: object) -> KafkaSettings:
    table = msgspec.to_builtins(settings.kafka) if settings else {}
    try:
        return msgspec.convert(table | {k: v for k, v in flags.items() if v is not None}, KafkaSettings)
    except msgspec.ValidationError as error:
        raise InputError(f"The Kafka options are wrong: {error}.") from error
