"""Printing: results to stdout, everything else to stderr. Users' text never reaches the terminal as codes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import click
from rich.cells import cell_len

from monitor.wording import amount_text, number_text, printable
from tailwatch.analysis.exports import to_csv, to_json, unpack

Record = Mapping[str, Any]

ROWS_REJECTED = 3
"""The exit status when the rest was done."""
COLOURS = {"green": "green", "yellow": "yellow", "red": "red", "medium": "yellow", "high": "red"}


@dataclass(frozen=True, slots=True)
class Column:
    title: str
    text: Callable[[Record], object]
    """A record's cell; None leaves it blank."""
    right: bool = False
    colour: Callable[[Record], str | None] = lambda _: None
    optional: bool = False
    """Left out when all of its cells are blank."""


def amount_column(title: str, key: str, optional: bool = False) -> Column:
    """A figure in its row's unit."""
    return Column(
        title,
        lambda row: None if row[key] is None else amount_text(row[key], row["unit"]),
        right=True,
        optional=optional,
    )


def money_column(title: str, key: str) -> Column:
    """Only series with a `value` fill it."""
    return Column(
        title, lambda row: None if row[key] is None else number_text(row[key]), right=True, optional=True
    )


def say(line: str = "", *, bold: bool = False) -> None:
    """A line of the result."""
    click.secho(printable(line), bold=bold or None)


def tell(line: str) -> None:
    """A line about the work."""
    click.echo(printable(line), err=True)


def print_table(columns: Sequence[Column], records: Iterable[Record]) -> None:
    """Aligned columns that are never cut or wrapped, so that a figure is whole and a row can be grepped."""
    rows = list(records)
    laid_out = []
    for column in columns:
        cells = ["" if (cell := column.text(row)) is None else printable(str(cell)) for row in rows]
        if column.optional and not any(cells):
            continue
        title = printable(column.title)
        width = max(map(cell_len, [title, *cells]))
        styles = [
            {"bold": True},
            *({"fg": colour} if (colour := column.colour(row)) else None for row in rows),
        ]
        laid_out.append(
            [_cell(*each, width, column.right) for each in zip([title, *cells], styles, strict=True)]
        )
    click.echo("\n".join("  ".join(line).rstrip() for line in zip(*laid_out, strict=True)))


def print_data(output_format: str, columns: Sequence[str], records: Iterable[Record]) -> None:
    """A view's rows as "json" or "csv", in UTF-8 whatever the locale."""
    if output_format == "json":
        write_out(to_json(map(unpack, records)))
    else:
        write_out(to_csv(columns, ([record[name] for name in columns] for record in records)))


def write_out(text: str) -> None:
    click.echo(text.encode(), nl=False)


def _cell(text: str, style: Mapping[str, Any] | None, width: int, right: bool) -> str:
    padding = " " * (width - cell_len(text))
    styled = click.style(text, **style) if style and text else text
    return padding + styled if right else styled + padding
