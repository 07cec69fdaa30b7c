"""`tailwatch audit`."""

import json

import click

from tailwatch.cli.log_tables import WHEN_AND_WHO, last_option, print_log
from tailwatch.cli.options import config_option, db_option, format_option
from tailwatch.cli.output import Column, Record


def _subject(row: Record) -> str:
    detail = json.loads(row["detail"])
    parts = (
        row["series"] or detail.get("source"),
        row["date"],
        f"to {detail['to']}" if "to" in detail else None,
    )
    return " ".join(filter(None, parts))


_COLUMNS = (
    Column("Entry", lambda row: row["seq"], right=True),
    *WHEN_AND_WHO,
    Column("Action", lambda row: row["action"]),
    Column("Load", lambda row: row["load_id"], right=True, optional=True),
    Column("Of", _subject, optional=True),
    Column("Why", lambda row: row["reason"], optional=True),
)


@click.command()
@db_option
@config_option
@last_option
@format_option
def audit(db: str, last: int | None, output_format: str, **_: object) -> None:
    """The audit log: who changed the record, when and why.

    \b
    Example:
      tailwatch audit --format csv > audit.csv
    """
    print_log(db, "audit_log", "seq", last, output_format, _COLUMNS)
