"""`tailwatch config`."""

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

from monitor.suggestions import nearest
from schemas.patterns import matches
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
        for note in (*resolved.notes, *_idle_tables(settings.series, stored)):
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


def _idle_tables(declared: Iterable[str], stored: Collection[str]) -> Iterator[str]:
    """A limit under a misspelt name would never raise its alert."""
    for name in declared:
        if stored and name not in stored and not any(matches(each, [name]) for each in stored):
            near = nearest(name, stored)
            yield f"[series.{name}] names no stored series" + (f"; did you mean {near}?" if near else ".")


def _without_unset(value: Any) -> Any:
    """TOML has no null."""
    if isinstance(value, dict):
        return {key: _without_unset(each) for key, each in value.items() if each is not None}
    return [_without_unset(each) for each in value] if isinstance(value, list | tuple) else value
