"""The `tailwatch` command: finds a subcommand, and turns errors into messages and exit statuses."""

import atexit
import gc
import importlib
import os
import sys
from typing import Any

import click

from monitor.suggestions import nearest
from schemas.errors import TailwatchError
from tailwatch.cli.output import tell
from tailwatch.version import __version__

SECTIONS = {
    "Take in data": ("demo", "replay", "watch", "preview", "fetch"),
    "Run on Kafka": ("worker", "publish", "topics"),
    "Look at results": ("status", "breaches", "alerts", "backtest", "sql"),
    "Look into risk": ("attribution", "what-if", "stress"),
    "Review": ("dashboard", "exceptions", "acknowledge", "report", "annotate", "audit", "verify"),
    "Take things back": ("loads", "undo", "void", "split", "series"),
    "Look after it": ("config", "sinks", "db", "rebuild"),
}
"""Each command is the function of that name in the module of that name."""


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return [name for names in SECTIONS.values() for name in names]

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        name = cmd_name.replace("-", "_")
        command: click.Command = getattr(importlib.import_module(f"tailwatch.cli.{name}"), name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        known = self.list_commands(ctx)
        if args[0] not in known and not ctx.resilient_parsing and (near := nearest(args[0], known)):
            ctx.fail(f"No such command {args[0]!r}; did you mean {near}?")
        return super().resolve_command(ctx, args)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        for title, names in SECTIONS.items():
            commands = [(name, self.get_command(ctx, name)) for name in names]
            with formatter.section(title):
                formatter.write_dl(
                    [(f"{name:<11}", each.get_short_help_str(80)) for name, each in commands if each]
                )

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except TailwatchError as error:
            tell(f"Error: {error}")
            ctx.exit(error.exit_status)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except OSError as error:
            tell(f"Error: {error.strerror or error}" + (f": {error.filename}" if error.filename else ""))
            ctx.exit(1)
        except UnicodeEncodeError as error:
            tell(f"Error: {error.object!a} is not valid text; check the terminal's encoding.")
            ctx.exit(2)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="tailwatch", message="%(prog)s %(version)s")
def tailwatch() -> None:
    """Watch market risk: VaR and ES from daily returns, a breach log, backtests and alerts.

    \b
    Examples:
      tailwatch demo
      tailwatch replay prices.csv
      tailwatch status
      tailwatch breaches --series SPX --from 2008-09-01 --to 2008-12-31

    Exit status: 0 done, 1 failed, 2 refused with nothing stored, 3 done but some rows were rejected,
    4 done but some alerts are undelivered.
    """


def main() -> None:
    # The matrices are small, so BLAS threads only take the cores from the series.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Imports and rows make many objects and few cycles, so frequent searches for cycles only cost time.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    tailwatch(prog_name="tailwatch")
