"""Options that many commands share."""

import datetime as dt
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from schemas.secrets import find_secret

R = TypeVar("R")


class IsoDate(click.ParamType):
    name = "date"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dt.date:
        try:
            return value if isinstance(value, dt.date) else dt.date.fromisoformat(value)
        except ValueError:
            self.fail(f"{value!r} is not a date; write it as 2008-10-15", param, ctx)


class Level(click.ParamType):
    name = "level"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        level: float = click.FLOAT.convert(value, param, ctx)
        if not 0 < level < 1:
            self.fail(f"{value} is not a confidence level; write 99% as 0.99", param, ctx)
        return level


def _named_database(ctx: click.Context, param: click.Parameter, location: str) -> str:
    """From `--db "$UNSET"`, SQLite would make a database in memory, and all that was stored would vanish."""
    if not location.strip():
        raise click.BadParameter("it is empty; name a SQLite file or a PostgreSQL URL", ctx, param)
    return location


db_option = click.option(
    "--db",
    envvar="TAILWATCH_DB",
    default=lambda: find_secret("TAILWATCH_DB") or "tailwatch.db",
    metavar="PATH|URL",
    callback=_named_database,
    help="A SQLite file or a PostgreSQL URL.  [env: TAILWATCH_DB, TAILWATCH_DB_FILE; default: tailwatch.db]",
)
config_option = click.option(
    "--config",
    envvar="TAILWATCH_CONFIG",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="The settings.  [env: TAILWATCH_CONFIG; default: tailwatch.toml, else those in the database]",
)
user_option = click.option(
    "--user",
    envvar="TAILWATCH_USER",
    metavar="NAME",
    help="Who acts, for the audit log.  [env: TAILWATCH_USER; default: the login name]",
)
reason_option = click.option("--reason", required=True, metavar="TEXT", help="Why, for the audit log.")
format_option = click.option(
    "--format",
    "output_format",
    type=click.Choice(["table", "json", "csv"], case_sensitive=False),
    default="table",
    show_default=True,
    help="JSON and CSV hold the figures unrounded.",
)

_FILTERS = (
    click.option("--series", multiple=True, metavar="NAME", help="Only this series. Repeat it for several."),
    click.option("--model", "models", multiple=True, metavar="NAME", help="Only this model."),
    click.option("--level", "levels", multiple=True, type=Level(), help="Only this level, such as 0.99."),
    click.option("--from", "start", type=IsoDate(), help="From this date on."),
    click.option("--to", "end", type=IsoDate(), help="Up to and including this date."),
)


def filter_options(command: Callable[..., R]) -> Callable[..., R]:
    """Add --series, --model, --level, --from and --to, which the command receives as `filters: Filters`."""

    @functools.wraps(command)
    def with_filters(*args: Any, **kwargs: Any) -> R:
        from monitor.store.queries import Filters

        filters = Filters(*(kwargs.pop(name) for name in ("series", "models", "levels", "start", "end")))
        if filters.start and filters.end and filters.start > filters.end:
            raise click.UsageError(f"--from {filters.start} is after --to {filters.end}.")
        return command(*args, filters=filters, **kwargs)

    decorated: Callable[..., R] = with_filters
    for option in reversed(_FILTERS):
        decorated = option(decorated)
    return decorated
