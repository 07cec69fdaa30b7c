"""`tailwatch loads`."""

import click

from tailwatch.cli.log_tables import WHEN_AND_WHO, last_option, print_log
from tailwatch.cli.options import config_option, db_option, format_option
from tailwatch.cli.output import Column

_COLUMNS = (
    Column("Load", lambda row: row["id"], right=True),
    *WHEN_AND_WHO,
    Column("New", lambda row: f"{row['accepted']:,}", right=True),
    Column("Changed", lambda row: f"{row['corrected']:,}", right=True),
    Column("Rejected", lambda row: f"{row['rejected']:,}", right=True),
    Column("Undone (UTC)", lambda row: (row["undone_at"] or "")[:19], optional=True),
    Column("Source", lambda row: row["source"]),
)


@click.command()
@db_option
@config_option
@last_option
@format_option
def loads(db: str, last: int | None, output_format: str, **_: object) -> None:
    """Each file, call and stretch of a stream, with the id that `undo` takes.

    \b
    Examples:
      tailwatch loads
      tailwatch sql "select * from observation_history where load_id = 7"
    """
    print_log(db, "loads", "id", last, output_format, _COLUMNS)
