"""`tailwatch report`."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from monitor.wording import counted, level_text
from schemas.errors import TailwatchError
from tailwatch.cli.options import db_option, filter_options, format_option
from tailwatch.cli.output import COLOURS, Column, print_data, print_table, say, tell

if TYPE_CHECKING:
    from monitor.store.queries import Filters

_FOLDER = click.Path(path_type=Path)


@click.command()
@click.option("--out", type=_FOLDER, metavar="DIR", help="Write the report to this folder.")
@click.option("--verify", type=_FOLDER, metavar="DIR", help="Check a report's files against its manifest.")
@db_option
@filter_options
@click.option(
    "--plots",
    type=click.IntRange(min=0),
    default=20,
    show_default=True,
    metavar="N",
    help="Draw plots for this many series, the worst first.",
)
@click.option("--entity", metavar="NAME", help="The bank or fund.  [default: the series' common parent]")
@click.option(
    "--preparer",
    "--user",
    metavar="NAME",
    help="Who prepared the report.  [default: TAILWATCH_USER, or the login name]",
)
@click.option("--appendix/--no-appendix", default=True, help="Follow the summary with each series in detail.")
@format_option
def report(
    out: Path | None, verify: Path | None, db: str, filters: "Filters", output_format: str, **options: Any
) -> None:
    """Write a backtesting report for review, or verify one.

    It opens with a summary to sign, then charts of P&L against VaR, then an appendix. The folder gets
    report.html and report.md, the register of exceptions as xlsx, plots, data files, model cards and a
    manifest. An earlier report there is replaced, and other files are left alone. The model under review
    is each series' primary, or the first --model.

    \b
    Examples:
      tailwatch report --out review --series SPX --from 2008-01-01 --to 2008-12-31
      tailwatch report --out review --model historical --model recommended
      tailwatch report --out q3 --from 2025-07-01 --to 2025-09-30 --entity "Trading book" --no-appendix
      tailwatch report --verify review
    """
    if out and not verify:
        _write(out, db, filters, output_format, options)
    elif verify and not out:
        if filters != type(filters)():
            raise click.UsageError("--verify checks the whole folder, so it takes no filter.")
        _verify(verify, output_format)
    else:
        raise click.UsageError("Give either --out DIR to write a report, or --verify DIR to check one.")


def _write(out: Path, db: str, filters: "Filters", output_format: str, options: dict[str, Any]) -> None:
    from tailwatch.cli.reading import reading
    from tailwatch.report import names
    from tailwatch.report.build import write_report
    from tailwatch.report.data_files import VERDICT_COLUMNS
    from tailwatch.report.manifest import sha256

    with reading(db) as connection:
        written = write_report(connection, out, filters, progress=_progress, **options)
    if output_format == "table":
        print_table(_COLUMNS, written.verdicts)
    else:
        print_data(output_format, VERDICT_COLUMNS, written.verdicts)
    for path in written.kept:
        tell(f"A file of the earlier report had been edited, and is kept as {path}.")
    tell(f"Wrote {counted(len(written.files), 'file')}; open {out / names.HTML}")
    tell(f"SHA-256 of {names.MANIFEST}: {sha256(out / names.MANIFEST)}")


def _verify(folder: Path, output_format: str) -> None:
    from tailwatch.report import manifest, names

    rows = [{"file": each.file, "state": each.state} for each in manifest.verify(folder)]
    listed = [row for row in rows if row["state"] != "unlisted"]
    faults = sum(row["state"] != "ok" for row in listed)
    if output_format != "table":
        print_data(output_format, ("file", "state"), rows)
    elif remarkable := [row for row in rows if row["state"] != "ok"]:
        print_table(
            (Column("State", lambda row: row["state"]), Column("File", lambda row: row["file"])), remarkable
        )
    if faults:
        raise TailwatchError(
            f"The report in {folder} is not as it was written: "
            f"{faults} of {len(listed)} files changed or missing."
        )
    if output_format == "table":
        say(f"All {len(listed)} files of the report are as they were written.")
    tell(f"SHA-256 of {names.MANIFEST}: {manifest.sha256(folder / names.MANIFEST)}")


def _progress(items: Sequence[Any], label: str) -> Iterator[Any]:
    with click.progressbar(
        items, label=label, hidden=len(items) < 2 or not sys.stderr.isatty(), file=sys.stderr
    ) as bar:
        yield from bar


def _colour(row: Mapping[str, Any]) -> str | None:
    return None if row["tone"] == "green" and row["reservations"] else COLOURS.get(row["tone"])


_COLUMNS = (
    Column("Series", lambda row: row["series"]),
    Column("Model", lambda row: row["model"], optional=True),
    Column("Level", lambda row: row["level"] and level_text(row["level"]), right=True, optional=True),
    Column(
        "In the period", lambda row: row["n"] and f"{row['exceptions']}/{row['n']}", right=True, optional=True
    ),
    Column(
        "In the window",
        lambda row: row["n"] and f"{row['window_exceptions']}/{row['window_n']}",
        right=True,
        optional=True,
    ),
    Column("Mult.", lambda row: row["multiplier"] and f"{row['multiplier']:.2f}", right=True, optional=True),
    Column("Verdict", lambda row: row["verdict"], colour=_colour),
)
