"""`tailwatch replay`."""

from contextlib import ExitStack
from pathlib import Path

import click

from agents.feeds.files.options import ReadOptions
from tailwatch.cli.options import config_option, db_option
from tailwatch.cli.output import say, tell
from tailwatch.cli.read_options import read_options

_ROWS_WORTH_SHARING = 50_000


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path))
@db_option
@config_option
@read_options
@click.option(
    "--restate", is_flag=True, help="Apply values even where a correction has replaced them before."
)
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
    reading: ReadOptions,
    restate: bool,
    jobs: int | None,
) -> None:
    """Process files of returns, prices or P&L.

    Reads CSV and other text tables, JSON lines, xlsx, Parquet and gzip. Days that are stored already
    change nothing; a new value for one is a correction.

    \b
    Examples:
      tailwatch replay SPY.csv
      tailwatch replay rates.csv --column DGS10 --kind levels
      tailwatch replay desk.xlsx --series rates-desk --level 0.99
    """
    from agents.feeds.files.reader import read_file
    from agents.pipeline.cores import MOST_USEFUL, usable_cores
    from agents.pipeline.members import check_members
    from agents.pipeline.pipeline import EVENTS_A_TRANSACTION
    from tailwatch.cli.settings import find_settings
    from tailwatch.cli.writing import Tally, progress, writing

    settings = find_settings(config)
    tally = Tally()
    with ExitStack() as stack:
        # Every file is read before any is stored, so that a refusal stores nothing.
        contents = [stack.enter_context(read_file(path, reading)) for path in files]
        for each in contents:
            tell(each.summary)
            for note in each.notes:
                tell(f"  {note}")
        for line in check_members(db, settings, {name for each in contents for name in each.series}):
            tell(line)
        rows, series = sum(each.rows for each in contents), max(len(each.series) for each in contents)
        jobs = jobs or min(usable_cores(), MOST_USEFUL, series if rows >= _ROWS_WORTH_SHARING else 1)
        pipeline = stack.enter_context(writing(db, settings, jobs=jobs))
        with progress("Replaying", rows) as advance:
            parcels = (parcel for each in contents for parcel in each.parcels(EVENTS_A_TRANSACTION))
            for outcome in pipeline.commit_all(parcels, restate=restate):
                tally.add(outcome)
                advance(outcome.accepted + outcome.corrected + outcome.duplicates + outcome.outdated)
        with progress("Closing portfolio days", None if pipeline.settings.portfolios else 0):
            for outcome in pipeline.advance_portfolios():
                tally.add(outcome)
    say(tally.summary)
    tally.finish()
