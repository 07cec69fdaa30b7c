"""`tailwatch demo`."""

import datetime as dt
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from monitor.wording import amount_text, level_text
from schemas.errors import InputError, NoDatabaseError
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import COLOURS, Column, Record, print_table, say

if TYPE_CHECKING:
    from monitor.store.database import Connection

_QUERY = (
    "SELECT model, COUNT(*) AS breaches FROM breaches WHERE series = 'SPX' AND level = 0.99 GROUP BY model"
)
_ALERTS_SHOWN = 4


class _Day(NamedTuple):
    """One model's forecast, and where its traffic light stood after that day."""

    loss: float
    var: float
    breach: bool
    exceptions: int
    zone: str


@click.command()
@db_option
@config_option
def demo(db: str, config: Path | None) -> None:
    """Stream twenty years of index history, and show what was found.

    The series are SPX, NASDAQ and BLEND, a 60/40 portfolio of the two. It can be run again.

    \b
    Example:
      tailwatch demo --db demo.db
    """
    from schemas.settings import Settings
    from tailwatch.cli import demo_data
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, progress, writing

    tally = Tally()
    settings = demo_data.with_portfolio(find_settings(config) or Settings())
    _keep_out_of_real_data(db)
    with (
        writing(db, settings) as pipeline,
        progress("Streaming 1999 to 2018", len(demo_data.YEARS)) as advance,
    ):
        for parcel in demo_data.parcels():
            tally.add(pipeline.process(parcel))
            advance(1)
        name, portable = pipeline.store.name, "://" not in db
    say(f"S&P 500 (SPX), NASDAQ and a 60/40 BLEND of them, 1999 to 2018, in {name}", bold=True)
    say(tally.summary)
    _show(db, settings.backtest_window)
    where = "" if db == "tailwatch.db" else f" --db {shlex.quote(db if portable else name)}"
    program = shlex.quote(_program())
    say()
    say("Try next", bold=True)
    say(f'  {program} sql{where} "{_QUERY}"')
    say(f"  {program} dashboard{where}")
    tally.finish()


def _keep_out_of_real_data(db: str) -> None:
    """The sample must never correct, or add to, a breach log that someone relies on."""
    from monitor.store.sources import load_cursor
    from tailwatch.cli import demo_data
    from tailwatch.cli.reading import reading, units

    try:
        with reading(db) as connection:
            stored = units(connection).keys() - {demo_data.PORTFOLIO}
            if stored and not load_cursor(connection, demo_data.SOURCE):
                raise InputError(
                    "The database holds other data; give the demo its own, as with --db demo.db."
                )
    except NoDatabaseError:
        return


def _show(db: str, window: int) -> None:
    from monitor.series.plan import headline_level
    from monitor.store.queries import Filters, read_view
    from tailwatch.cli import demo_data
    from tailwatch.cli.reading import reading
    from tailwatch.cli.status import STANDING

    start, end = demo_data.CRISIS
    with reading(db) as connection:
        rows = list(read_view(connection, "status", Filters(series=demo_data.SERIES), horizon=[1]))
        level = headline_level(tuple(row["level"] for row in rows) or (0.99,))
        rows = [row for row in rows if row["level"] == level]
        models = [row["model"] for row in rows if row["series"] == demo_data.INDEX]
        crisis = {
            model: _crisis_days(connection, model, level, window)
            for model in sorted(models, key=lambda model: (model != "historical", model))
        }
        autumn = Filters(
            (demo_data.INDEX, demo_data.PORTFOLIO), levels=(level,), start=start.replace(month=9), end=end
        )
        alerts = list(read_view(connection, "alerts", autumn))
    say()
    breaches = f"the days that breached a {level_text(level)} VaR (marked !)"
    say(f"SPX in 2008: {breaches}, with the exceptions in {window:,} days", bold=True)
    _show_crisis({model: days for model, days in crisis.items() if days})
    say()
    say("The first alerts of autumn 2008", bold=True)
    for alert in alerts[:_ALERTS_SHOWN]:
        say(alert["message"])
    say()
    say(
        f"Status: next-day VaR and ES, and the last {window:,} days' backtest (* raises the alerts)",
        bold=True,
    )
    print_table(STANDING, rows)


def _crisis_days(connection: "Connection", model: str, level: float, window: int) -> dict[dt.date, _Day]:
    from monitor.series.track_history import rolling_exceptions, within
    from monitor.store.tracks import load_track
    from schemas.arrays import to_date
    from tailwatch.cli import demo_data

    history = load_track(connection, demo_data.INDEX, model, level)
    count, rows = rolling_exceptions(history, level, window), within(history.days, *demo_data.CRISIS)
    columns = (history.days, -history.realized, history.var, history.breach, count.exceptions)
    return {
        to_date(day): _Day(loss, var, breach, exceptions, count.thresholds.zone(exceptions))
        for day, loss, var, breach, exceptions in zip(*(each[rows].tolist() for each in columns), strict=True)
    }


def _show_crisis(crisis: dict[str, dict[dt.date, _Day]]) -> None:
    losses = {date: day.loss for days in crisis.values() for date, day in days.items() if day.breach}
    columns = [
        Column("Date", lambda row: row["date"]),
        Column("Loss", lambda row: amount_text(losses[row["date"]], "return"), right=True),
        *(column for model, days in crisis.items() for column in _model_columns(model, days)),
    ]
    print_table(columns, ({"date": date} for date in sorted(losses)))


def _model_columns(model: str, days: dict[dt.date, _Day]) -> tuple[Column, Column]:
    def cell(text: Callable[[_Day], str]) -> Callable[[Record], str | None]:
        return lambda row: text(days[row["date"]]) if row["date"] in days else None

    var = cell(lambda day: amount_text(day.var, "return") + ("!" if day.breach else " "))
    zone = cell(lambda day: f"{day.exceptions:>2} {day.zone}")
    return Column(f" {model}", var, right=True), Column(
        "zone", zone, colour=cell(lambda day: COLOURS[day.zone])
    )


def _program() -> str:
    """How to call Tailwatch again: by path where, as after `make demo`, it is not on the PATH."""
    called = sys.argv[0]
    return called if Path(called).stem == "tailwatch" and not shutil.which("tailwatch") else "tailwatch"
