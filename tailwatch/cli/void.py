"""`tailwatch void`."""

import datetime as dt

import click

from tailwatch.cli.options import IsoDate, config_option, db_option, reason_option, user_option


@click.command()
@click.argument("series")
@click.argument("dates", metavar="DATE...", nargs=-1, required=True, type=IsoDate())
@reason_option
@db_option
@config_option
@user_option
def void(
    series: str, dates: tuple[dt.date, ...], reason: str, db: str, user: str | None, **_: object
) -> None:
    """Withdraw days that should never have been stored.

    Prices join across the gap. The same value sent again stays void; another value stands.

    \b
    Example:
      tailwatch void SPY 2024-10-07 --reason "A bad tick, 100 times too high."
    """
    from agents.pipeline.days import void_days
    from tailwatch.cli.writing import amending, tell_amended

    with amending(db, user) as pipeline:
        tell_amended(series, void_days(pipeline, series, dates, reason))
