"""`tailwatch backtest`."""

import itertools
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import click

from tailwatch.cli.options import db_option, filter_options, format_option
from tailwatch.cli.output import print_data, tell

if TYPE_CHECKING:
    from monitor.store.queries import Filters
    from tailwatch.analysis.stored_backtests import StoredBacktest

_NOT_IN_CSV = frozenset({"title", "details", "assumption", "reason", "mcs_reason", "caveat"})
_OPTIONAL_GROUPS = frozenset({"actual", "hypothetical", "frtb", "overlapping", "overlapping_window"})


@click.command()
@db_option
@filter_options
@click.option(
    "--horizon",
    "horizons",
    multiple=True,
    type=click.IntRange(1, 2500),
    metavar="DAYS",
    help="Only this horizon.",
)
@click.option("--test", "tests", multiple=True, metavar="NAME", help="Only this test, such as kupiec.")
@click.option(
    "--significance", type=float, metavar="P", help="Reject at this p-value or less.  [default: 0.05]"
)
@click.option("--simulations", type=int, metavar="N", help="Draws for a simulated p-value.  [default: 1999]")
@click.option("--seed", type=int, metavar="N", help="The seed of those draws.  [default: 0]")
@format_option
def backtest(
    db: str,
    filters: "Filters",
    horizons: tuple[int, ...],
    tests: tuple[str, ...],
    output_format: str,
    **given: Any,
) -> None:
    """Every test of VaR and ES over a period, and a league table.

    The period is all history unless --from or --to narrows it. Models stand side by side; pick one
    with --model for each test's statistic and verdict.

    \b
    Examples:
      tailwatch backtest --series SPX --level 0.99
      tailwatch backtest --series SPX --model historical --from 2008-01-01 --to 2008-12-31
      tailwatch backtest --test kupiec --test acerbi_szekely_z2 --format json
    """
    from dataclasses import replace

    from monitor.store.queries import distinct, read_view
    from tailwatch.analysis.backtest_options import BacktestOptions
    from tailwatch.analysis.stored_backtests import each_backtest
    from tailwatch.cli.backtest_tables import print_backtests
    from tailwatch.cli.reading import reading

    options = BacktestOptions(tests=tests or None, **{k: v for k, v in given.items() if v is not None})
    with reading(db, filters) as connection:
        known = sorted(distinct(connection, "last_status", "horizon")) if horizons else []
        for horizon in sorted(set(horizons) - set(known)):
            tell(
                f"There is no horizon {horizon}; the stored ones are {', '.join(map(str, known)) or 'none'}."
            )
        view = "last_status" if filters.series else "status"
        count = len(read_view(connection, view, replace(filters, start=None, end=None), horizon=horizons))
        results = _with_progress(each_backtest(connection, filters, horizons, options), count)
    if output_format == "json":
        print_data("json", (), [result.record() for result in results])
    elif output_format == "csv":
        rows = [dict(_flattened(result.record())) for result in results]
        columns = list(dict.fromkeys(itertools.chain(("series", "model", "level", "horizon"), *rows)))
        print_data("csv", columns, [dict.fromkeys(columns) | row for row in rows])
    elif any(result.backtest.n for result in results):
        print_backtests(results, options.significance)
    else:
        tell("No forecast was tested in this period." if results else "No forecasts match.")


def _with_progress(results: Iterable["StoredBacktest"], count: int) -> list["StoredBacktest"]:
    hidden = count <= 16 or not sys.stderr.isatty()
    with click.progressbar(results, count, "Backtesting", hidden=hidden, file=sys.stderr) as bar:
        return list(bar)


def _flattened(group: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in group.items():
        if key in _NOT_IN_CSV or (key in _OPTIONAL_GROUPS and value is None):
            continue
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
