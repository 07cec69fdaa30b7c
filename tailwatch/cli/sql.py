"""`tailwatch sql`."""

import sys
from typing import TYPE_CHECKING

import click

from tailwatch.analysis.exports import to_csv, to_json
from tailwatch.cli.options import db_option, format_option
from tailwatch.cli.output import Column, print_table, write_out

if TYPE_CHECKING:
    from monitor.store.queries import Rows


@click.command()
@click.argument("query")
@db_option
@format_option
def sql(query: str, db: str, output_format: str) -> None:
    """Run a read-only SQL query.

    The main views are observations, forecasts, breaches, breach_history, status, alerts, fits,
    attributions and rejected_events. A QUERY of - is read from stdin.

    \b
    Examples:
      tailwatch sql "SELECT model, COUNT(*) AS breaches FROM breaches GROUP BY model"
      tailwatch sql - --format csv < query.sql
    """
    from monitor.store.queries import run_query
    from tailwatch.cli.reading import reading

    with reading(db) as connection:
        rows = run_query(connection, sys.stdin.read() if query == "-" else query)
    if output_format == "json":
        write_out(to_json(rows))
    elif output_format == "csv":
        write_out(to_csv(rows.columns, rows.rows))
    else:
        print_table([_column(name, rows) for name in rows.columns], rows)


def _column(name: str, rows: "Rows") -> Column:
    numeric = any(isinstance(row[name], int | float) for row in rows)
    return Column(name, lambda row: _cell(row[name]), right=numeric)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.2f}" if 1e4 <= abs(value) < 1e15 else f"{value:.6g}"
    return value
