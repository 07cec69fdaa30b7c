"""`tailwatch breaches`."""

from typing import TYPE_CHECKING

import click

from monitor.wording import amount_text, level_text
from tailwatch.cli.options import db_option, filter_options, format_option
from tailwatch.cli.output import Column, print_data, print_table, tell

if TYPE_CHECKING:
    from monitor.store.queries import Filters


@click.command()
@db_option
@filter_options
@format_option
@click.option("--history", is_flag=True, help="Include the rows that a correction or a rebuild superseded.")
def breaches(db: str, filters: "Filters", output_format: str, history: bool) -> None:
    """The breach log: each loss that exceeded a VaR.

    \b
    Examples:
      tailwatch breaches --series SPX --model historical --level 0.99 --from 2008-01-01
      tailwatch breaches --history --format csv > breaches.csv
    """
    from monitor.store.lifecycle import dropped_units
    from monitor.store.queries import read_view
    from tailwatch.cli.reading import reading, units

    with reading(db, filters) as connection:
        rows = read_view(connection, "breach_history" if history else "breaches", filters)
        unit = dropped_units(connection) | units(connection)

    def amount(title: str, key: str) -> Column:
        return Column(
            title, lambda r: None if r[key] is None else amount_text(r[key], unit[r["series"]]), right=True
        )

    if output_format != "table":
        print_data(output_format, rows.columns, rows)
    elif not rows:
        tell("No breaches match.")
    else:
        columns = (
            Column("Date", lambda row: row["date"]),
            Column("Series", lambda row: row["series"]),
            Column("Model", lambda row: row["model"]),
            Column("Level", lambda row: level_text(row["level"]), right=True),
            Column(
                "Days", lambda row: row["horizon"] if row["horizon"] > 1 else None, right=True, optional=True
            ),
            Column("Counted", lambda row: None if row["tested"] else "no, overlaps", optional=True),
            amount("Loss", "loss"),
            amount("VaR", "var"),
            amount("ES", "es"),
            amount("Excess", "excess"),
            Column("Superseded (UTC)", lambda row: (row.get("superseded_at") or "")[:19], optional=True),
            Column("Note", lambda row: row["note"], optional=True),
        )
        print_table(columns, rows)
