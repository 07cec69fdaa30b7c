"""`tailwatch split`."""

import datetime as dt
import re
from typing import Any

import click

from tailwatch.cli.options import IsoDate, config_option, db_option, reason_option, user_option


class Ratio(click.ParamType):
    name = "ratio"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        new, *old = re.split(r"[:/]|-for-", str(value), maxsplit=1)
        try:
            return float(new) / float(old[0] if old else 1)
        except (ValueError, ZeroDivisionError):
            self.fail(f"{value!r} is not a ratio; write it as 2, 3:2 or 1-for-10", param, ctx)


@click.command()
@click.argument("series")
@click.argument("date", type=IsoDate())
@click.argument("ratio", type=Ratio())
@reason_option
@click.option("--force", is_flag=True, help="Even where it makes the day's move larger.")
@db_option
@config_option
@user_option
def split(
    series: str, date: dt.date, ratio: float, reason: str, force: bool, db: str, user: str | None, **_: object
) -> None:
    """Declare a split in prices that are not adjusted for it.

    DATE is the first day at the new price, and RATIO the new shares for the old: 2, 3:2 or 1-for-10.
    That day's return is put right, and no other changes.

    \b
    Example:
      tailwatch split NVDA 2024-06-10 10 --reason "10-for-1 split."
    """
    from agents.pipeline.days import declare_split
    from tailwatch.cli.writing import amending, tell_amended

    with amending(db, user) as pipeline:
        tell_amended(series, declare_split(pipeline, series, date, ratio, reason, force=force))
