"""`tailwatch undo`."""

import click

from tailwatch.cli.options import config_option, db_option, reason_option, user_option


@click.command()
@click.argument("load", type=int)
@reason_option
@db_option
@config_option
@user_option
def undo(load: int, reason: str, db: str, user: str | None, **_: object) -> None:
    """Take a load back: withdraw what it added, and restore what it replaced.

    The series then stand as if it had never come, so a value that another load sent too stays.
    What is withdrawn remains in the history views. `tailwatch loads` lists the ids.

    \b
    Example:
      tailwatch undo 7 --reason "The file had March's dates."
    """
    from agents.pipeline.undo import undo_load
    from tailwatch.cli.writing import amending, tell_amended

    with amending(db, user) as pipeline:
        tell_amended(f"Undid load {load}", undo_load(pipeline, load, reason), added="restored")
