"""`tailwatch rebuild`."""

from pathlib import Path

import click

from monitor.suggestions import refuse_unknown
from monitor.wording import counted
from tailwatch.cli.options import config_option, db_option, user_option
from tailwatch.cli.output import say


@click.command()
@db_option
@config_option
@user_option
@click.option(
    "--series", multiple=True, metavar="NAME", help="Only this series, and any whose settings changed."
)
def rebuild(db: str, config: Path | None, user: str | None, series: tuple[str, ...]) -> None:
    """Recompute from the stored observations, with the current settings.

    Notes stay. A breach that no longer holds is superseded and stays in `breach_history`.

    \b
    Example:
      tailwatch rebuild --config tailwatch.toml
    """
    from tailwatch.cli.reading import reading, units
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, progress, writing

    settings = find_settings(config)
    with reading(db) as connection:
        refuse_unknown("series", series, units(connection))
    tally = Tally()
    with writing(db, settings, user=user, rebuild=True) as pipeline:
        wanted = {*series, *pipeline.outdated_series()}
        names = [name for name in pipeline.stored_series() if not series or name in wanted]
        with progress("Rebuilding", len(names)) as advance:
            for name in names:
                tally.add(pipeline.rebuild(name))
                advance(1)
        tally.add(pipeline.catch_up())
    say(f"Rebuilt {counted(len(names), 'series', 'series')}; {tally.results}.")
