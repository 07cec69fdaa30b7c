"""`tailwatch replay`."""

import dataclasses
import datetime as dt
from contextlib import ExitStack
from pathlib import Path

import click

from agents.feeds.files.options import ReadOptions
from tailwatch.cli.options import config_option, db_option, user_option
from tailwatch.cli.output import say, tell
from tailwatch.cli.read_options import read_options

_ROWS_WORTH_SHARING = 50_000


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@db_option
@config_option
@user_option
@read_options
@click.option(
    "--restate", is_flag=True, help="Apply values even where a correction has replaced them before."
)
@click.option("--force", is_flag=True, help="Even if it replaces much of a series with unrelated values.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and store nothing.")
@click.option("--deliver", is_flag=True, help="Then send the alerts that are due. Status 4 if some are left.")
@click.option(
    "--jobs",
    type=click.IntRange(1, 64),
    metavar="N",
    help="Processes that compute new series.  [default: one a core, up to 4, for a large input]",
)
def replay(
    files: tuple[Path, ...],
    db: str,
    config: Path | None,
    user: str | None,
    reading: ReadOptions,
    restate: bool,
    force: bool,
    dry_run: bool,
    deliver: bool,
    jobs: int | None,
) -> None:
    """Process files of returns, prices or P&L.

    Reads CSV and other text tables, JSON, workbooks, Parquet and gzip. Days that are stored already
    change nothing; a new value for one is a correction. Each file is a load, which `undo` can take back.

    \b
    Examples:
      tailwatch replay SPY.csv
      tailwatch replay rates.csv --column DGS10 --kind levels
      tailwatch replay desk.xlsx --series rates-desk --level 0.99
    """
    from agents.delivery.sinks.routes import check_sinks
    from agents.feeds.files.reader import read_file
    from agents.pipeline.cores import MOST_USEFUL, usable_cores
    from agents.pipeline.loading import Incoming, check_loads, store_loads
    from tailwatch.analysis.changes import rehearse_loads
    from tailwatch.cli.delivering import deliver_stored
    from tailwatch.cli.reading import reading_if_any
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, progress, writing

    started, settings = dt.datetime.now(dt.UTC), find_settings(config)
    if deliver:
        check_sinks(settings)  # a missing secret is refused before anything is stored
    reading = dataclasses.replace(reading, feed=settings.feed if settings else None)
    tally = Tally()
    with ExitStack() as stack:
        # Every file is read before any is stored, so that a refusal stores nothing.
        contents = [stack.enter_context(read_file(path, reading)) for path in files]
        for each in contents:
            tell(each.summary)
            for note in each.notes:
                tell(f"  {note}")
        loads = [
            Incoming(str(path.absolute()), each.series, each.parcels, file=path)
            for path, each in zip(files, contents, strict=True)
        ]
        with reading_if_any(db) as connection:
            if dry_run:
                outcome, changes = rehearse_loads(connection, settings, loads, restate, force)
                tally.add(outcome)
                for line in (*changes, f"Nothing was stored. It would give {tally.summary}"):
                    say(line)
                return
            for line in check_loads(connection, settings, loads, restate or force):
                tell(line)
        rows, series = sum(each.rows for each in contents), max(len(each.series) for each in contents)
        jobs = jobs or min(usable_cores(), MOST_USEFUL, series if rows >= _ROWS_WORTH_SHARING else 1)
        pipeline = stack.enter_context(writing(db, settings, user=user, jobs=jobs))
        with progress("Replaying", rows) as advance:
            for outcome in store_loads(pipeline, loads, restate):
                tally.add(outcome)
                advance(outcome.accepted + outcome.corrected + outcome.duplicates + outcome.outdated)
        with progress("Closing portfolio days", None if pipeline.settings.portfolios else 0):
            for outcome in pipeline.advance_portfolios():
                tally.add(outcome)
    say(tally.summary)
    tally.finish(deliver_stored(db, settings, started) if deliver else 0)
