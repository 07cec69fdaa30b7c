"""`tailwatch alerts`."""

from typing import TYPE_CHECKING, get_args

import click

from schemas.alerts import SEVERITIES, AlertKind
from tailwatch.cli.options import db_option, filter_options, format_option
from tailwatch.cli.output import COLOURS, Column, print_data, print_table, tell

if TYPE_CHECKING:
    from monitor.store.queries import Filters

COLUMNS = (
    Column("Date", lambda row: row["date"]),
    Column("Severity", lambda row: row["severity"], colour=lambda row: COLOURS.get(row["severity"])),
    Column("Kind", lambda row: row["kind"]),
    Column("Message", lambda row: ("(withdrawn) " if row.get("withdrawn_at") else "") + row["message"]),
)


@click.command()
@db_option
@filter_options
@click.option(
    "--kind",
    "kinds",
    multiple=True,
    type=click.Choice(get_args(AlertKind)),
    metavar="KIND",
    help="Only this kind.",
)
@click.option(
    "--severity", type=click.Choice(SEVERITIES), default="low", help="Only this severity and higher."
)
@format_option
def alerts(db: str, filters: "Filters", kinds: tuple[str, ...], severity: str, output_format: str) -> None:
    """The alert log.

    \b
    Examples:
      tailwatch alerts --series SPX --from 2008-09-01 --to 2008-12-31
      tailwatch alerts --kind model_failure --format json
    """
    from monitor.store.queries import read_view
    from tailwatch.cli.reading import reading

    with reading(db, filters) as connection:
        rows = read_view(
            connection, "alerts", filters, kind=kinds, severity=SEVERITIES[SEVERITIES.index(severity) :]
        )
    if output_format != "table":
        print_data(output_format, rows.columns, rows)
    elif not rows:
        tell("No alerts match.")
    else:
        print_table(COLUMNS, rows)
