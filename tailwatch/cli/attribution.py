"""`tailwatch attribution`."""

import datetime as dt
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import click

from monitor.wording import amount_text, level_text, printable
from tailwatch.cli.options import IsoDate, db_option, filter_options, format_option
from tailwatch.cli.output import Column, Record, print_data, print_table, tell

if TYPE_CHECKING:
    from monitor.store.database import Connection
    from monitor.store.queries import Filters

_KEY = ("series", "date", "model", "level")
_FIELDS = (*_KEY, "member", "weight", "component_es", "share", "standard_error", "component_var")
_TAG_FIELDS = (*_KEY, "tag", "label", "members", "weight", "component_es", "share", "component_var")


@click.command()
@db_option
@filter_options
@format_option
@click.option("--date", type=IsoDate(), help="This day, or the last trading day before it.")
@click.option("--by", "tag", metavar="TAG", help="Sum the members by a tag of the settings, such as sector.")
def attribution(
    db: str, filters: "Filters", output_format: str, date: dt.date | None, tag: str | None
) -> None:
    """Each member's part in a portfolio's one-day VaR and ES.

    The parts sum to what was forecast for the day, and a hedge has a negative one. Without
    --date, --from or --to, the day is each portfolio's latest.

    \b
    Examples:
      tailwatch attribution --series tech --level 0.975
      tailwatch attribution --date 2020-03-16 --model dcc
      tailwatch attribution --series fund --by sector
      tailwatch attribution --from 2020-01-01 --format csv > components.csv
    """
    from monitor.store.settings import load_settings
    from tailwatch.analysis.attribution import read_attributions
    from tailwatch.cli.reading import reading, units

    if date and (filters.start or filters.end):
        raise click.UsageError("Give either --date, or --from and --to.")
    with reading(db, filters) as connection:
        settings, unit = load_settings(connection), units(connection)
        portfolios = settings.portfolios if settings else {}
        for name in filters.series:
            if name in unit and name not in portfolios:
                tell(f"{name} is not a portfolio, so it has no members.")
        names = sorted(name for name in portfolios if name in (filters.series or unit))
        wanted = [filters]
        if not (filters.start or filters.end):
            wanted = [day for name in names if (day := _one_day(connection, name, filters, date))]
        rows: list[Record] = [row for each in wanted for row in read_attributions(connection, each, tag)]
    if output_format != "table":
        print_data(output_format, _TAG_FIELDS if tag else _FIELDS, rows)
    elif rows:
        print_table(_columns(unit, tag), _with_totals([_named(row) for row in rows] if tag else rows))
    elif names:
        tell("No attributions match. A model has none until it has warmed up.")
    elif not portfolios:
        tell("There are no portfolios; add a [portfolios.NAME] table to the settings.")


def _one_day(
    connection: "Connection", name: str, filters: "Filters", date: dt.date | None
) -> "Filters | None":
    from monitor.store.queries import Filters, read_view

    days = [row["date"] for row in read_view(connection, "observations", Filters((name,), end=date))]
    if not days:
        return None
    day = dt.date.fromisoformat(days[-1])
    if date and day != date:
        tell(f"{name} has no day {date}; the last before it is {day}.")
    return replace(filters, series=(name,), start=day, end=day)


def _named(row: Record) -> Record:
    return {**row, "member": "(none)" if row["label"] is None else row["label"], "standard_error": None}


def _with_totals(rows: Sequence[Record]) -> Iterator[Record]:
    """Each forecast's members, largest part first, then their sum."""
    for _, group in itertools.groupby(rows, lambda row: [row[key] for key in _KEY]):
        members = sorted(group, key=lambda row: -row["component_es"])
        yield from members
        yield {
            **members[0],
            "member": "(total)",
            "weight": math.fsum(row["weight"] for row in members),
            "component_es": math.fsum(row["component_es"] for row in members),
            "component_var": math.fsum(row["component_var"] or 0 for row in members),
            "share": None if members[0]["share"] is None else 1.0,
            "standard_error": None,
        }


def _columns(unit: dict[str, str], tag: str | None) -> tuple[Column, ...]:
    def amount(title: str, key: str) -> Column:
        def text(row: Record) -> str | None:
            return None if row[key] is None else amount_text(row[key], unit[row["series"]])

        return Column(title, text, right=True, optional=True)

    return (
        Column("Series", lambda row: row["series"]),
        Column("Date", lambda row: row["date"]),
        Column("Model", lambda row: row["model"]),
        Column("Level", lambda row: level_text(row["level"]), right=True),
        Column(printable(tag).capitalize() if tag else "Member", lambda row: row["member"]),
        Column(
            "Weight",
            lambda row: format(row["weight"], ",.0f" if abs(row["weight"]) >= 1000 else ".4g"),
            right=True,
        ),
        amount("Component VaR", "component_var"),
        amount("Component ES", "component_es"),
        Column("Share", lambda row: None if row["share"] is None else f"{row['share']:.1%}", right=True),
        amount("Std. error", "standard_error"),
    )
