"""`tailwatch worker`."""

import gc
import logging
import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

import click

from schemas.errors import TailwatchError
from tailwatch.cli.kafka_options import alerts_topic_option, broker_option, kafka_settings, topic_option
from tailwatch.cli.options import config_option, db_option, user_option

log = logging.getLogger(__name__)


@click.command()
@db_option
@config_option
@user_option
@broker_option
@topic_option
@alerts_topic_option
@click.option("--group", metavar="NAME", help="The consumer group.  [default: tailwatch]")
@click.option(
    "--metrics-host",
    default="127.0.0.1",
    metavar="HOST",
    show_default=True,
    help="Where to serve /health and /metrics.",
)
@click.option(
    "--metrics-port",
    type=click.IntRange(0, 65_535),
    metavar="PORT",
    help="Their port.  [default: 9464, or a free one if that is taken]",
)
@click.option(
    "--log-format", type=click.Choice(["text", "json"]), help="[default: text on a terminal, else json]"
)
@click.option(
    "--log-level", type=click.Choice(["debug", "info", "warning"]), default="info", show_default=True
)
def worker(
    db: str,
    config: Path | None,
    user: str | None,
    metrics_host: str,
    metrics_port: int | None,
    log_format: str | None,
    log_level: str,
    **flags: str | None,
) -> None:
    """Take events from Kafka, and send alerts.

    Workers on one PostgreSQL database share the topic's partitions, and take over from each other.
    Ctrl-C or SIGTERM stops one cleanly.

    \b
    Examples:
      tailwatch worker --broker 127.0.0.1:9092
      tailwatch worker --broker kafka:9092 --db postgresql://tailwatch@db/tailwatch
    """
    # Nothing is open yet, and the imports take seconds.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: os._exit(0))

    from tailwatch.cli.settings import find_settings

    settings = find_settings(config)
    kafka = kafka_settings(settings, **flags)

    from agents.delivery.sinks.routes import check_sinks
    from agents.kafka.security import security_options
    from agents.worker.endpoints import serving
    from agents.worker.worker import Worker
    from monitor.compiled import on_compile
    from monitor.store.worker_store import StoreReplacedError
    from tailwatch.cli.logs import start_logging

    security_options(kafka)
    check_sinks(settings)
    running = Worker(db, settings, kafka, user=user)
    start_logging(log_format, log_level)
    # A close makes many objects and few cycles. At a lower threshold it would pause to walk them all.
    gc.set_threshold(500_000)
    with (
        serving(
            metrics_host, metrics_port, lambda: running.health(), lambda: running.metrics.render()
        ) as url,
        on_compile(lambda: log.info("Compiling numerical code. This happens once for each kind of model.")),
    ):
        for number in (signal.SIGTERM, signal.SIGINT):
            signal.signal(number, lambda *_: running.stop())
        log.info("Starting.", extra={"broker": kafka.broker, "group": kafka.group, "endpoints": url})
        try:
            while True:
                try:
                    running.run()
                    break
                except StoreReplacedError as error:
                    log.warning("%s Beginning again from what the database holds now.", error)
                    running = Worker(db, settings, kafka, user=user, create=False)
        except TailwatchError as error:
            log.error("%s", error)
            _exit(error.exit_status)
        except Exception:
            log.exception("The worker failed. No event is lost: start it again, and it carries on.")
            _exit(1)
    log.info("Stopped.")
    _exit(0)


def _exit(status: int) -> NoReturn:
    """Python's own exit would wait for Faust's threads, which never end once the broker is gone."""
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(status)
