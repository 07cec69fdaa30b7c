"""`tailwatch acknowledge`."""

import click

from monitor.wording import counted
from tailwatch.cli.alerts import COLUMNS
from tailwatch.cli.options import config_option, db_option, user_option
from tailwatch.cli.output import Column, print_table, say, tell


@click.command()
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--note", metavar="TEXT", help="What was done, for the audit log.")
@db_option
@config_option
@user_option
def acknowledge(ids: tuple[str, ...], note: str | None, db: str, user: str | None, **_: object) -> None:
    """Take alerts off the list of open ones.

    Without an ID, it shows that list. The alert log and the sinks are left as they are.

    \b
    Examples:
      tailwatch acknowledge
      tailwatch acknowledge 3f9c01ab --note "The desk was told."
    """
    from monitor.store.acknowledgements import SHORT_ID, acknowledge_alerts
    from monitor.store.database import Store
    from monitor.store.overview import open_alerts

    with Store.open(db) as store, store.write() if ids else store.read() as connection:
        done = acknowledge_alerts(connection, ids, note, user) if ids else []
        left = open_alerts(connection)
    if ids:
        say(f"Acknowledged {counted(len(done), 'alert')}; {len(left):,} still open.")
    elif left:
        print_table((Column("ID", lambda row: row["id"][:SHORT_ID]), *COLUMNS), left)
    else:
        tell("No alert is open.")
