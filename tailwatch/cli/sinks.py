"""`tailwatch sinks`."""

import datetime as dt
import uuid
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, get_args

import click

from monitor.suggestions import refuse_unknown
from monitor.wording import counted
from schemas.alerts import Alert
from schemas.deliveries import SHARED_SOURCE, DeliveryState, RecordedAlert
from schemas.errors import SettingsError, TailwatchError
from tailwatch.cli.options import config_option, db_option, filter_options, format_option
from tailwatch.cli.output import Column, print_data, print_table, say, tell

if TYPE_CHECKING:
    from monitor.store.queries import Filters

_STATE_COLOURS = {"pending": "yellow", "failed": "red"}
_COLUMNS = (
    Column("Sink", lambda row: row["sink"]),
    Column("Date", lambda row: row["date"]),
    Column("Series", lambda row: row["series"]),
    Column("Kind", lambda row: row["kind"]),
    Column("State", lambda row: row["state"], colour=lambda row: _STATE_COLOURS.get(row["state"])),
    Column("Attempts", lambda row: row["attempts"], right=True),
    Column("Delivered (UTC)", lambda row: row["delivered_at"] and row["delivered_at"][:19], optional=True),
    Column("Next try (UTC)", lambda row: row["retry_at"] and row["retry_at"][:19], optional=True),
    Column("Error", lambda row: row["error"], optional=True),
)


@click.group()
def sinks() -> None:
    """Test the sinks, look at deliveries, or retry them."""


@sinks.command("test")
@click.argument("names", nargs=-1, metavar="[SINK]...")
@db_option
@config_option
def send_test(names: tuple[str, ...], db: str, config: Path | None) -> None:
    """Send a test alert to these sinks, or to all.

    It passes every filter, is tried once, and is not stored.

    \b
    Example:
      tailwatch sinks test desk-chat
    """
    from agents.delivery.sinks.base import reason_of
    from agents.delivery.sinks.routes import open_route
    from tailwatch.cli.settings import find_settings

    settings = find_settings(config)
    if settings is None or not settings.sinks:
        raise SettingsError("No sink is set up; add a [sinks.NAME] table to the settings file.")
    routes = {name: open_route(name, settings) for name in _chosen(names, settings.sinks)}
    failed, source = [], _source(db)
    for name, route in routes.items():
        try:
            route.sink.send([_test_alert(name, source)])
            say(f"{name}: sent")
        except Exception as error:
            say(f"{name}: failed: {reason_of(error)}")
            failed.append(name)
    if failed:
        raise TailwatchError(f"The test alert did not reach {', '.join(failed)}.")


@sinks.command()
@db_option
@filter_options
@click.option("--sink", "names", multiple=True, metavar="NAME", help="Only this sink.")
@click.option("--state", "states", multiple=True, type=click.Choice(get_args(DeliveryState)))
@format_option
def deliveries(
    db: str, filters: "Filters", names: tuple[str, ...], states: tuple[str, ...], output_format: str
) -> None:
    """What became of each alert at each sink.

    \b
    Example:
      tailwatch sinks deliveries --state pending --state failed
    """
    from monitor.store.outbox import known_sinks
    from monitor.store.queries import read_view
    from tailwatch.cli.reading import reading

    with reading(db, filters) as connection:
        chosen = _chosen(names, known_sinks(connection))
        rows = read_view(connection, "deliveries", filters, sink=chosen, state=states)
    if output_format != "table":
        print_data(output_format, rows.columns, rows)
    elif not rows:
        tell("No deliveries match.")
    else:
        print_table(_COLUMNS, rows)


@sinks.command()
@click.argument("names", nargs=-1, metavar="[SINK]...")
@db_option
@config_option
def retry(names: tuple[str, ...], db: str, **_: object) -> None:
    """Try these sinks, or all, again without waiting.

    Failed deliveries are queued again, and a disabled sink is enabled. `watch`, `worker` or
    `replay --deliver` does the sending.

    \b
    Example:
      tailwatch sinks retry desk-chat
    """
    from monitor.store.database import Store
    from monitor.store.deliveries import retry as retry_sink
    from monitor.store.outbox import known_sinks

    with Store.open(db) as store, store.write() as connection:
        waiting = {name: retry_sink(connection, name) for name in _chosen(names, known_sinks(connection))}
    for name, count in waiting.items():
        say(f"{name}: {counted(count, 'alert')} to deliver")
    if not waiting:
        tell("No sink has run on this database yet.")


@sinks.command()
@db_option
@config_option
def reconcile(db: str, **_: object) -> None:
    """Tell the sinks of the alerts that release 0.1.0 withdrew in silence.

    Run it once after an upgrade; a second run adds nothing. `watch`, `worker` or `replay --deliver` does
    the sending.

    \b
    Example:
      tailwatch sinks reconcile
    """
    from monitor.store.alerts import log_silent_withdrawals
    from monitor.store.database import Store

    with Store.open(db) as store, store.write() as connection:
        count = log_silent_withdrawals(connection)
    say(f"{counted(count, 'withdrawal')} to tell the sinks of.")


def _chosen(names: Sequence[str], known: Collection[str]) -> list[str]:
    refuse_unknown("sink", names, known)
    return [name for name in known if name in names or not names]


def _source(db: str) -> str:
    """Sinks can be tested before there is a database."""
    from monitor.store.database import Store
    from monitor.store.installation import event_source

    try:
        with Store.open(db, read_only=True) as store, store.read() as connection:
            return event_source(connection)
    except TailwatchError:
        return SHARED_SOURCE


def _test_alert(sink: str, source: str) -> RecordedAlert:
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    alert = Alert(
        id=uuid.uuid4().hex,
        series="tailwatch-test",
        date=now.date(),
        kind="data_quality",
        severity="low",
        message=f"This is a test of the Tailwatch sink {sink}; nothing needs to be done.",
        payload={"cause": "test"},
    )
    return RecordedAlert(alert, now, alert.id, source)
