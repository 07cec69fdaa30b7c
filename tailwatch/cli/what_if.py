"""`tailwatch what-if`."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import click

from monitor.wording import amount_text, level_text
from tailwatch.cli.options import Level, db_option, format_option
from tailwatch.cli.output import Column, Record, print_data, print_table, say, tell

_MEASURES = {"var": "VaR", "es": "ES", "absolute_var": "Fund's VaR", "relative_var": "Relative VaR"}


class Trade(click.ParamType):
    name = "trade"

    def __init__(self, example: str, takes_percent: bool) -> None:
        self._example, self._takes_percent = example, takes_percent

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, float]:
        member, _, text = value.rpartition("=")
        try:
            amount = float(text[:-1]) / 100 if self._takes_percent and text.endswith("%") else float(text)
        except ValueError:
            amount = math.nan
        if not member or not math.isfinite(amount):
            self.fail(f"{value!r} is not a trade; write it as {self._example}", param, ctx)
        return member, amount


@click.command("what-if")
@click.argument("series")
@db_option
@format_option
@click.option(
    "--position",
    "positions",
    multiple=True,
    type=Trade("AAPL=+100000 or TLT=-50000", takes_percent=False),
    metavar="MEMBER=+MONEY",
    help="Buy this much, or with a minus sell it.",
)
@click.option(
    "--weight",
    "weights",
    multiple=True,
    type=Trade("AAPL=+0.05 or TLT=-5%", takes_percent=True),
    metavar="MEMBER=+WEIGHT",
    help="The same, as a share of the portfolio.",
)
@click.option("--model", metavar="NAME", help="This model, in place of the primary.")
@click.option("--level", type=Level(), help="Only this level, such as 0.99.")
def what_if(
    series: str,
    db: str,
    output_format: str,
    positions: Sequence[tuple[str, float]],
    weights: Sequence[tuple[str, float]],
    model: str | None,
    level: float | None,
) -> None:
    """A portfolio's next-day VaR, ES and limit use, before and after a trade.

    The amounts are added to what is held, and may name any stored series. Nothing is stored.

    \b
    Examples:
      tailwatch what-if fund --position AAPL=+100000
      tailwatch what-if fund --position AAPL=-250000 --position TLT=+250000
      tailwatch what-if tech --weight TSLA=-5% --model dcc
    """
    from tailwatch.analysis import what_if as analysis
    from tailwatch.cli.reading import reading

    if not positions and not weights:
        raise click.UsageError("Name a trade, as in --position AAPL=+100000 or --weight AAPL=+5%.")
    with reading(db) as connection:
        found = analysis.what_if(
            connection, series, _summed(positions), _summed(weights), model=model, level=level
        )
    for note in found.notes:
        tell(note)
    rows = [dataclasses.asdict(effect) for effect in found.effects]
    if output_format != "table":
        print_data(output_format, list(rows[0]), rows)
        return
    say(f"{series} after the close of {rows[0]['date']}, by {rows[0]['model']}:")
    print_table(_COLUMNS, rows)


def _summed(trades: Sequence[tuple[str, float]]) -> dict[str, float]:
    return {member: sum(amount for each, amount in trades if each == member) for member, _ in trades}


def _amount(title: str, key: str) -> Column:
    def text(row: Record) -> str | None:
        return (
            None
            if row[key] is None
            else amount_text(row[key], "pnl" if row["unit"] == "ratio" else row["unit"])
        )

    return Column(title, text, right=True, optional=True)


def _used(title: str, key: str) -> Column:
    return Column(
        title, lambda row: None if row[key] is None else f"{row[key]:.1%}", right=True, optional=True
    )


def _verdict(row: Record) -> str | None:
    if row["limit"] is None:
        return None
    sides = (("within", "goes over"), ("back within", "stays over"))
    return sides[row["used_before"] > 1][row["used_after"] > 1]


_COLUMNS = (
    Column("Measure", lambda row: _MEASURES[row["measure"]]),
    Column("Level", lambda row: level_text(row["level"]), right=True),
    Column("Days", lambda row: row["horizon"], right=True),
    _amount("Before", "before"),
    _amount("After", "after"),
    _amount("Change", "change"),
    _amount("Limit", "limit"),
    _used("Used before", "used_before"),
    _used("Used after", "used_after"),
    Column("Verdict", _verdict, optional=True),
)
