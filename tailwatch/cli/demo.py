"""`tailwatch demo`."""

import shlex
import shutil
import sys
from itertools import chain
from pathlib import Path

import click

from schemas.errors import InputError, NoDatabaseError
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say


@click.command()
@db_option
@config_option
def demo(db: str, config: Path | None) -> None:
    """Stream twenty years of index history, and show what was found.

    The series are SPX, NASDAQ, their 60/40 portfolio BLEND, and DESK, a made-up desk with its own VaR
    and an open exception. It can be run again.

    \b
    Example:
      tailwatch demo --db demo.db
    """
    from schemas.settings import Settings
    from tailwatch.cli import demo_data, demo_screen
    from tailwatch.cli.reading import reading
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, progress, writing

    tally = Tally()
    settings = demo_data.with_portfolio(find_settings(config) or Settings())
    _keep_out_of_real_data(db)
    with writing(db, settings) as pipeline:
        parcels = list(chain(demo_data.parcels(), demo_data.desk_parcels()))
        with progress("Streaming 1999 to 2018", len(parcels)) as advance:
            for parcel in parcels:
                tally.add(pipeline.process(parcel))
                advance(1)
        name = pipeline.store.name if "://" in db else db
    say("Tailwatch holds each day's loss against its VaR, and alerts you when a model fails.", bold=True)
    say(f"S&P 500 (SPX), NASDAQ and a 60/40 BLEND of them, 1999 to 2018, in {name}")
    demo_screen.say_wrapped(tally.summary)
    with reading(db) as connection:
        demo_screen.show_index(connection, settings.backtest_window)
        steps = demo_screen.show_desk(connection)
    where = "" if db == "tailwatch.db" else f" --db {shlex.quote(name)}"
    say()
    say("Try next", bold=True)
    for step in (*steps, "dashboard"):
        say(f"  {_program()} {step}{where}")
    say("With your own file: docs/start-prices.md, docs/start-bank.md or docs/start-fund.md")
    tally.finish()


def _keep_out_of_real_data(db: str) -> None:
    """The sample must never correct, or add to, a breach log that someone relies on."""
    from monitor.store.sources import load_cursor
    from tailwatch.cli import demo_data
    from tailwatch.cli.reading import reading, units

    try:
        with reading(db) as connection:
            stored = units(connection).keys() - {demo_data.PORTFOLIO}
            if (stored and not load_cursor(connection, demo_data.SOURCE)) or (
                demo_data.DESK in stored and not load_cursor(connection, demo_data.DESK_SOURCE)
            ):
                raise InputError(
                    "The database holds other data; give the demo its own, as with --db demo.db."
                )
    except NoDatabaseError:
        return


def _program() -> str:
    """How to call this Tailwatch again: by path where, as after `make demo`, the PATH does not lead to it."""
    called, found = Path(sys.argv[0]), shutil.which("tailwatch")
    if called.stem != "tailwatch" or (found and Path(found).resolve() == called.resolve()):
        return "tailwatch" if found else f"{shlex.quote(sys.executable)} -m tailwatch"
    return shlex.quote(sys.argv[0])
