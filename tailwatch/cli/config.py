"""`tailwatch config`."""

from pathlib import Path
from typing import Any

import click

from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say, tell, write_out


@click.command()
@db_option
@config_option
@click.option("--check", is_flag=True, help="Only check the settings, also against the database's.")
def config(db: str, config: Path | None, check: bool) -> None:
    """Print the settings in force, with every default, or check them.

    \b
    Examples:
      tailwatch config > my-settings.toml
      tailwatch config --check --config my-settings.toml
    """
    import datetime as dt

    import msgspec
    import tomli_w

    from agents.pipeline.adoption import resolve_settings
    from monitor.series.idle_tables import idle_table_notes
    from schemas.errors import NoDatabaseError
    from schemas.settings import Settings
    from tailwatch.cli.reading import reading, units
    from tailwatch.cli.settings import find_settings

    settings = find_settings(config)
    try:
        with reading(db) as connection:
            resolved = resolve_settings(connection, settings)
            stored = units(connection)
        settings = resolved.settings
        for note in (*resolved.notes, *idle_table_notes(settings, stored)):
            tell(note)
    except NoDatabaseError:
        settings = settings or Settings()
    if check:
        say("The settings are valid.")
    else:
        tables = _without_unset(msgspec.to_builtins(settings, builtin_types=(dt.date,)))
        write_out(
            tomli_w.dumps({key: value for key, value in tables.items() if value != {} or key == "models"})
        )


def _without_unset(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _without_unset(each) for key, each in value.items() if each is not None}
    return [_without_unset(each) for each in value] if isinstance(value, list | tuple) else value
