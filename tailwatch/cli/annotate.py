"""`tailwatch annotate`."""

import datetime as dt

import click

from tailwatch.cli.options import IsoDate, config_option, db_option, user_option
from tailwatch.cli.output import say


@click.command()
@click.argument("series")
@click.argument("date", type=IsoDate())
@click.option("--note", required=True, metavar="TEXT", help="Why it happened.")
@db_option
@config_option
@user_option
def annotate(series: str, date: dt.date, note: str, db: str, user: str | None, **_: object) -> None:
    """Record why an exception happened.

    The note shows beside every breach of that series and day. A later note takes its place there,
    and the `notes` view keeps both.

    \b
    Example:
      tailwatch annotate SPX 2008-10-15 --note "Market move; positions were as modelled."
    """
    from monitor.store.database import Store
    from monitor.store.notes import add_note

    with Store.open(db) as store, store.write() as connection:
        add_note(connection, series, date, note, user)
    say(f"Noted for {series} on {date}.")
