"""`tailwatch alerts --follow`: rows of the `alerts` view without end, from SQL or from Kafka."""

import signal
import time
from collections.abc import Iterator
from contextlib import suppress

import click
import msgspec

from monitor.store.alert_tail import alert_rows_after
from monitor.store.database import Store
from monitor.store.outbox import last_position
from monitor.store.queries import Filters
from monitor.wording import printable
from schemas.errors import StoreUnavailableError
from schemas.kafka import KafkaSettings
from tailwatch.analysis.exports import to_csv, unpack
from tailwatch.cli.output import COLOURS, Record, tell, write_out

_POLL_SECONDS = 0.25
_OUTAGE_SECONDS = 60


def from_sql(db: str, only_new: bool) -> Iterator[Record]:
    with Store.open(db, read_only=True) as store:
        with store.read() as connection:
            start = last_position(connection)
        seq = start if only_new else 0
        tell(f"Following the alerts in {store.name}. Stop with Ctrl-C.")
        failing_since = None
        while True:
            try:
                with store.read() as connection:
                    rows, failing_since = list(alert_rows_after(connection, seq, start)), None
            except StoreUnavailableError:
                rows, failing_since = [], failing_since or time.monotonic()
                if time.monotonic() - failing_since > _OUTAGE_SECONDS:
                    raise
            if rows:
                seq = rows[-1]["seq"]
                yield from rows
            else:
                time.sleep(_POLL_SECONDS)


def from_kafka(kafka: KafkaSettings, only_new: bool) -> Iterator[Record]:
    """The topic knows neither an alert's `seq` nor whether it was withdrawn since."""
    from agents.kafka.follow import follow_topic

    for alert, recorded_at, *_ in follow_topic(kafka, only_new, tell):
        yield {
            "id": alert.id,
            "series": alert.series,
            "date": alert.date.isoformat(),
            "kind": alert.kind,
            "severity": alert.severity,
            "model": alert.model,
            "level": alert.level,
            "message": alert.message,
            "payload": msgspec.json.encode(alert.payload).decode(),
            "seq": None,
            "recorded_at": recorded_at.isoformat(" ", "microseconds"),
            "withdrawn_at": None,
        }


def matches(row: Record, filters: Filters, **among: tuple[object, ...]) -> bool:
    """As `read_view` filters."""
    wanted = {"series": filters.series, "model": filters.models, "level": filters.levels, **among}
    in_period = str(filters.start or row["date"]) <= row["date"] <= str(filters.end or row["date"])
    return in_period and all(row[column] in values for column, values in wanted.items() if values)


def print_each(rows: Iterator[Record], output_format: str) -> None:
    """Until Ctrl-C or SIGTERM. JSON is an object on each line, since an array would never be closed."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        for count, row in enumerate(rows):
            if output_format == "json":
                write_out(msgspec.json.encode(unpack(row)).decode() + "\n")
            elif output_format == "csv":
                text = to_csv(list(row), [list(row.values())])
                write_out(text.partition("\n")[2] if count else text)
            else:
                severity = click.style(f"{row['severity']:<6}", fg=COLOURS.get(row["severity"]))
                message = ("(withdrawn) " if row["withdrawn_at"] else "") + printable(row["message"])
                click.echo(f"{row['date']}  {severity}  {row['kind']:<13}  {message}")
