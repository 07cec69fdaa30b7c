"""Prints the end of a log, as `loads` and `audit` do."""

from collections.abc import Sequence

import click

from tailwatch.cli.output import Column, print_data, print_table, tell

_IN_A_TABLE = 30

last_option = click.option(
    "--last",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help=f"Only the latest N.  [default: {_IN_A_TABLE} in a table, else all]",
)
WHEN_AND_WHO = (
    Column("Recorded (UTC)", lambda row: row["recorded_at"][:19]),
    Column("User", lambda row: row["user"]),
)


def print_log(
    db: str, view: str, key: str, last: int | None, output_format: str, columns: Sequence[Column]
) -> None:
    from monitor.store.audit_log import last_rows
    from tailwatch.cli.reading import reading

    with reading(db) as connection:
        rows, earlier = last_rows(
            connection, view, key, last or (_IN_A_TABLE if output_format == "table" else None)
        )
    if output_format != "table":
        print_data(output_format, rows.columns, rows)
    elif not rows:
        tell("Nothing has been recorded yet.")
    else:
        print_table(columns, rows)
        if earlier:
            tell(f"{earlier:,} more came before these; --last N shows them.")
