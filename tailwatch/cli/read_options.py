"""The flags that say how to read a file, shared by `replay`, `watch` and `publish`."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import click

from agents.feeds.files.options import KINDS, ROLES, USER_OPTIONS, ReadOptions
from agents.feeds.files.units import NAMED_UNITS

R = TypeVar("R")

_FLAGS = (
    click.option("--series", metavar="NAME", help="Name the file's one series, or pick one of several."),
    click.option(
        "--column",
        "columns",
        metavar="NAME",
        multiple=True,
        help="The column of values, by header or number. Repeat it for several series.",
    ),
    click.option("--kind", type=click.Choice(list(KINDS), case_sensitive=False), help="What the values are."),
    click.option("--percent/--no-percent", default=None, help="Whether 1.5 means 1.5%."),
    click.option("--date-format", metavar="FORMAT", help="day-first, month-first, unix+8, or as %d/%m/%Y."),
    click.option("--level", type=float, help="The level of a VaR column that names none.  [default: 0.99]"),
    click.option("--date-column", metavar="NAME", help="The column of dates."),
    click.option("--series-column", metavar="NAME", help="The column that names each row's series, or A+B."),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    click.option("--delimiter", metavar="CHAR", help="The character between cells, or 'tab'."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1250."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
    click.option("--date", metavar="DATE", help="The date of a file that has none in its rows."),
    click.option("--var-lag", type=int, metavar="0|1", help="1 if each row's VaR is for the next row's day."),
    click.option(
        "--var-unit",
        metavar="UNIT",
        help=f"The unit of the VaR and ES: {', '.join(NAMED_UNITS)}, same, or a factor.",
    ),
    click.option(
        "--role",
        "roles",
        metavar="COLUMN=ROLE",
        multiple=True,
        help=f"What a column holds: {', '.join(ROLES)}. A level follows as in var:0.99.",
    ),
)


def read_options(command: Callable[..., R]) -> Callable[..., R]:
    """Add the flags to a command, which receives them as `reading: ReadOptions`."""

    @functools.wraps(command)
    def with_reading(*args: Any, **kwargs: Any) -> R:
        given = {name: kwargs.pop(name) for name in USER_OPTIONS}
        if given["delimiter"] in ("tab", r"\t"):
            given["delimiter"] = "\t"
        return command(*args, reading=ReadOptions(**given), **kwargs)

    decorated: Callable[..., R] = with_reading
    for flag in reversed(_FLAGS):
        decorated = flag(decorated)
    return decorated
