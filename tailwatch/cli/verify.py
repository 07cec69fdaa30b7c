"""`tailwatch verify`."""

import click

from monitor.wording import counted
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say


@click.command()
@db_option
@config_option
@click.option("--series", multiple=True, metavar="NAME", help="Recompute only this series.")
@click.option("--head", metavar="HASH", help="A hash from a report, which the audit log must still hold.")
def verify(db: str, series: tuple[str, ...], head: str | None, **_: object) -> None:
    """Check that the results follow from the inputs, and the audit log is whole.

    It only reads, and computes every series again. Exit status 1 if anything was altered.

    \b
    Example:
      tailwatch verify --db risk.db
    """
    from tailwatch.analysis.verification.verify import verify_record
    from tailwatch.cli.reading import reading, units
    from tailwatch.cli.writing import progress

    with reading(db) as connection, progress("Recomputing", len(series or units(connection))) as advance:
        found = verify_record(connection, series, head, lambda: advance(1))
    for line in (*found.problems, *found.remarks):
        say(line)
    checked = (
        f"{counted(found.series, 'series', 'series')} and {counted(found.entries, 'entry', 'entries')} "
        "of the audit log"
    )
    if not found:
        say(f"Failed: {counted(len(found.problems), 'finding')} in {checked}.", bold=True)
        click.get_current_context().exit(1)
    say(f"Verified {checked}." + (f" Its head is {found.head}." if found.head else ""))
