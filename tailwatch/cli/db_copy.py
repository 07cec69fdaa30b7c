"""`tailwatch db copy`."""

import click

from monitor.wording import counted
from schemas.secrets import find_secret
from tailwatch.cli.options import db_option
from tailwatch.cli.output import say


@click.command()
@db_option
@click.option(
    "--to",
    "target",
    default=lambda: find_secret("TAILWATCH_COPY_TO") or "",
    metavar="PATH|URL",
    help="A new or empty database.  [env: TAILWATCH_COPY_TO or TAILWATCH_COPY_TO_FILE]",
)
def copy(db: str, target: str) -> None:
    """Copy the whole database to an empty one: SQLite or PostgreSQL, either way.

    The copy is of one moment, and is stored whole or not at all. It is the same installation, with the same
    audit log, positions in the feeds and deliveries. To move, stop the writers first.

    \b
    Examples:
      tailwatch db copy --to postgresql://tailwatch@localhost/tailwatch
      tailwatch db copy --to backup.db
    """
    from monitor.store.copying import copy_database
    from monitor.store.database import Store

    if target.strip() in ("", ":memory:"):
        raise click.UsageError("Name a SQLite file or a PostgreSQL URL with --to.")
    with Store.open(db, read_only=True) as source:
        counts = copy_database(source, target)
    rows, tables = counted(sum(counts.values()), "row"), counted(len(counts), "table")
    say(f"Copied {rows} in {tables} from {source.name}.")
