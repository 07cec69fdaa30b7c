"""`tailwatch series`."""

from collections.abc import Callable

import click

from tailwatch.cli.options import config_option, db_option, reason_option, user_option
from tailwatch.cli.output import say, tell


@click.group()
def series() -> None:
    """Rename, retire or drop a series.

    \b
    Examples:
      tailwatch series rename download SPY --reason "Named after the file."
      tailwatch series retire "EM Local" --reason "The desk closed."
    """


def _action(function: Callable[..., None]) -> click.Command:
    return series.command()(reason_option(db_option(config_option(user_option(function)))))


@_action
@click.argument("old")
@click.argument("new")
def rename(old: str, new: str, reason: str, db: str, user: str | None, **_: object) -> None:
    """Give a series another name, with its whole record.

    \b
    Example:
      tailwatch series rename download SPY --reason "Named after the file."
    """
    _run("rename", db, user, old, new, reason)
    say(f"{old} is now {new}.")


@_action
@click.argument("name")
def retire(name: str, reason: str, db: str, user: str | None, **_: object) -> None:
    """Keep a series' record, but no longer expect it or show it as current.

    It is current again if it reports a later day, or after `series resume`.

    \b
    Example:
      tailwatch series retire "EM Local" --reason "The desk closed."
    """
    _run("retire", db, user, name, reason)
    say(f"{name} is retired.")


@_action
@click.argument("name")
def resume(name: str, reason: str, db: str, user: str | None, **_: object) -> None:
    """Make a retired series current again.

    \b
    Example:
      tailwatch series resume "EM Local" --reason "Retired by mistake."
    """
    _run("resume", db, user, name, reason)
    say(f"{name} is current again.")


@_action
@click.argument("name")
def drop(name: str, reason: str, db: str, user: str | None, **_: object) -> None:
    """Leave a series only in the history views, and free its name.

    \b
    Example:
      tailwatch series drop Y10 --reason "Yields, loaded as prices."
    """
    (load,) = _run("drop", db, user, name, reason)
    say(f"{name} is dropped, as load {load}.")


def _run(action: str, db: str, user: str | None, *arguments: str) -> list[int]:
    """Gives the loads that the action made."""
    from agents.pipeline import series_actions
    from tailwatch.cli.writing import amending

    with amending(db, user) as pipeline:
        outcome = getattr(series_actions, action)(pipeline, *arguments)
    for note in outcome.notes:
        tell(note)
    return list(outcome.loads)
