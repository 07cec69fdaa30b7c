"""`tailwatch fetch`."""

import datetime as dt
from pathlib import Path

import click

from schemas.errors import InputError, TailwatchError
from tailwatch.cli.output import tell, write_out

_DATE = click.DateTime(["%Y-%m-%d"])


@click.command()
@click.argument("tickers", metavar="TICKER...", nargs=-1, required=True)
@click.option("--from", "first", type=_DATE, metavar="DATE", help="The first day.  [default: all history]")
@click.option("--to", "last", type=_DATE, metavar="DATE", help="The last day.  [default: the latest close]")
@click.option(
    "--out", type=click.Path(dir_okay=False, path_type=Path), help="The file to write.  [default: stdout]"
)
def fetch(
    tickers: tuple[str, ...], first: dt.datetime | None, last: dt.datetime | None, out: Path | None
) -> None:
    """Download adjusted prices from Yahoo Finance, for replay.

    Needs the yfinance extra. If some tickers fail, the others are written and the exit status is 3.

    \b
    Examples:
      tailwatch fetch SPY QQQ --from 2015-01-01 --out prices.csv
      tailwatch fetch ^GSPC > incoming/spx.csv
    """
    from agents.feeds.yahoo import download, ticker_name
    from schemas.arrays import to_date

    names = list(dict.fromkeys(map(ticker_name, tickers)))
    if first and last and first > last:
        raise InputError("--from is later than --to")
    if out and not out.parent.is_dir():
        raise InputError(f"--out: the folder {out.parent} does not exist")
    lines, failed = ["series,date,price"], 0
    for name in names:
        try:
            prices = download(name, first.date() if first else None, last.date() if last else None)
        except InputError:
            raise
        except TailwatchError as error:
            tell(str(error))
            failed += 1
            continue
        dates = [to_date(day) for day in prices.days]
        lines += [
            f"{name},{date},{price!r}" for date, price in zip(dates, prices.values.tolist(), strict=True)
        ]
        tell(f"{name}: {len(dates):,} prices, {dates[0]} to {dates[-1]}")
    if failed == len(names):
        raise TailwatchError("nothing was downloaded")
    _write("\n".join(lines) + "\n", out)
    if failed:
        click.get_current_context().exit(3)


def _write(text: str, out: Path | None) -> None:
    if out is None:
        write_out(text)
    elif out.exists() and not out.is_file():  # a device or a pipe, which must not be replaced
        out.write_text(text, encoding="utf-8")
    else:
        # Under a hidden name first, so that `watch` never sees half of it.
        draft = out.with_name(f".{out.name}.part")
        draft.write_text(text, encoding="utf-8")
        draft.replace(out)
