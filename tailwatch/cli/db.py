"""`tailwatch db`."""

import click

from tailwatch.cli.db_copy import copy
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say


@click.group()
def db() -> None:
    """Set up, migrate or copy the database."""


@db.command()
@db_option
@config_option
def upgrade(db: str, **_: object) -> None:
    """Bring the database to this release's format, or set up a new one.

    It is one transaction, and safe to run twice, also at the same moment. A SQLite file is
    backed up first, and needs no such command: it is upgraded when it is first opened.

    \b
    Example:
      tailwatch db upgrade --db postgresql://tailwatch@localhost/tailwatch
    """
    from monitor.store.database import Store

    with Store(db, create=True) as store:
        done = store.upgrade()
    before, after = done.before, done.after
    if before == after:
        say(f"{store.name} is up to date (format {after}).")
    elif before is None:
        say(f"{store.name} was set up (format {after}).")
    else:
        say(f"{store.name} was upgraded from format {before} to {after}.")
    for note in done.notes:
        say(note)


db.add_command(copy)
