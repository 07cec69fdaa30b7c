"""`tailwatch stress`."""

import dataclasses
import decimal
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click
import msgspec

from monitor.wording import amount_text, counted, level_text
from schemas.stress import Scenario
from tailwatch.cli.options import IsoDate, db_option, filter_options, format_option
from tailwatch.cli.output import (
    Column,
    Record,
    amount_column,
    money_column,
    print_data,
    print_table,
    say,
    tell,
)

if TYPE_CHECKING:
    from monitor.store.queries import Filters


class Period(click.ParamType):
    name = "period"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, Scenario]:
        name, _, dates = value.rpartition("=")
        first, colon, last = dates.replace("..", ":").partition(":")
        if not colon:
            self.fail(f"{value!r} is not a period; write it as 2011-08-01:2011-10-03", param, ctx)
        start, end = (IsoDate().convert(each, param, ctx) for each in (first, last))
        try:
            return name or f"{start}:{end}", Scenario(start=start, end=end)
        except ValueError as error:
            self.fail(str(error), param, ctx)


class Shock(click.ParamType):
    name = "shock"

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[str, float]:
        name, _, move = value.rpartition("=")
        try:
            number = float(decimal.Decimal(move.removesuffix("%")) / (100 if move.endswith("%") else 1))
            Scenario(shocks={name: number})
        except (ValueError, ArithmeticError):
            name = ""
        if not name:
            self.fail(f"{value!r} is not a shock; write it as SPY=-0.2 or SPY=-20%", param, ctx)
        return name, number


@click.command()
@db_option
@filter_options
@format_option
@click.option(
    "--period", "periods", multiple=True, type=Period(), metavar="[NAME=]FROM:TO", help="Add a past period."
)
@click.option(
    "--worst",
    "lengths",
    multiple=True,
    type=click.IntRange(1),
    metavar="DAYS",
    help="Add the worst run of this many days.",
)
@click.option(
    "--shock",
    "shocks",
    multiple=True,
    type=Shock(),
    metavar="SERIES=MOVE",
    help="Add a shock. Several make one scenario, named shock.",
)
@click.option("--scenario", "only", multiple=True, metavar="NAME", help="Only this scenario.")
def stress(
    db: str,
    filters: "Filters",
    output_format: str,
    periods: Sequence[tuple[str, Scenario]],
    lengths: Sequence[int],
    shocks: Sequence[tuple[str, float]],
    only: Sequence[str],
) -> None:
    """Losses in past crises, in the worst windows and under shocks, worst first.

    A portfolio is stressed with its present holdings, both rebalanced daily and held. --from and --to
    limit the history that is used. The figures come from the data alone, so --model changes nothing. The
    settings' scenarios are those that the last command that wrote to the database was given.

    \b
    Examples:
      tailwatch stress --series SPX
      tailwatch stress --period euro=2011-08-01:2011-10-03 --worst 20
      tailwatch stress --series tech --shock AAPL=-20% --shock TSLA=-35%
    """
    from tailwatch.analysis.stress_testing import StressResult, stress_test
    from tailwatch.cli.reading import reading

    if len(dict(shocks)) < len(shocks) or len(dict(periods)) < len(periods):
        raise click.UsageError("Give each series one --shock, and each --period a name of its own.")
    scenarios = dict(periods)
    scenarios |= {
        f"worst-{days}-days" if days > 1 else "worst-day": Scenario(worst_days=days) for days in lengths
    }
    if shocks:
        scenarios["shock"] = Scenario(shocks=dict(shocks))
    with reading(db) as connection:
        rows = [
            dataclasses.asdict(result)
            for level in filters.levels or [None]
            for result in stress_test(
                connection,
                filters.series,
                scenarios=scenarios,
                only=only,
                level=level,
                start=filters.start,
                end=filters.end,
            )
        ]
    if shocks and not only and all(row["scenario"] != "shock" for row in rows):
        tell(f"These series do not hold {' or '.join(dict(shocks))}, so the shock is left out.")
    if output_format != "table":
        fields = [field.name for field in dataclasses.fields(StressResult)]
        print_data(output_format, fields, rows if output_format == "json" else map(_flat, rows))
    elif not rows:
        tell("No scenario bears on these series.")
    else:
        counts = "Days" if _period(rows) == "day" else f"{_period(rows).capitalize()}s"
        columns = [
            dataclasses.replace(each, title=counts) if each.title == "Days" else each for each in _COLUMNS
        ]
        print_table(columns, rows)
        for line in _legend(rows):
            say(line)


def _flat(row: Record) -> Record:
    return {**row, "members": msgspec.json.encode(row["members"]).decode() if row["members"] else None}


def _driver(row: Record) -> str | None:
    if not row["members"]:
        return None
    name = (max if row["loss"] >= 0 else min)(row["members"], key=row["members"].get)
    return f"{name} {amount_text(row['members'][name], row['unit'])}"


def _note(row: Record) -> str | None:
    prefix = {"none": "not covered: ", "partial": "partly covered: "}.get(row["coverage"], "")
    return row["note"] and ("not applied: " if row["kind"] == "shock" else prefix) + str(row["note"])


def _period(rows: Sequence[Record]) -> str:
    periods = {str(row["period"]) for row in rows}
    return periods.pop() if len(periods) == 1 else "period"


def _legend(rows: Sequence[Record]) -> list[str]:
    measured, period = [row for row in rows if row["level"]], _period(rows)
    lines = (
        ["", f"VaR and ES are one-{period} historical figures from each scenario's own {period}s."]
        if measured
        else []
    )
    if any(row["held_loss"] is not None for row in measured):
        lines += [
            "A portfolio's Loss is rebalanced daily: each holding goes back to today's amount every day.",
            "Loss if held is that of today's holdings left alone over the same days.",
        ]
    if period != "day" and any(row["kind"] == "worst" for row in rows):
        lines.append(f"In a scenario's name, such as worst-10-days, a day stands for a {period}.")
    for level in dict.fromkeys(row["level"] for row in measured):
        needed = round(1 / (1 - level))
        if any(row["level"] == level and row["days"] < needed for row in measured):
            lines.append(
                f"On fewer than {counted(needed, period)}, ES at {level_text(level)} "
                f"is the worst {period}'s loss."
            )
    return lines


_COLUMNS = (
    Column("Series", lambda row: row["series"]),
    Column("Rank", lambda row: row["rank"], right=True),
    Column("Scenario", lambda row: row["scenario"]),
    Column("From", lambda row: row["start"], optional=True),
    Column("To", lambda row: row["end"], optional=True),
    Column("Days", lambda row: row["days"], right=True, optional=True),
    amount_column("Loss", "loss"),
    money_column("Loss, money", "loss_money"),
    amount_column("Loss if held", "held_loss", optional=True),
    money_column("If held, money", "held_loss_money"),
    amount_column("Drawdown", "drawdown"),
    Column("Level", lambda row: row["level"] and level_text(row["level"]), right=True),
    amount_column("VaR", "var"),
    amount_column("ES", "es"),
    Column("Largest part", _driver, optional=True),
    Column("Note", _note, optional=True),
)
