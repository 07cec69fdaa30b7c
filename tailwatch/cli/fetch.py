"""`tailwatch fetch`."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

import click

from schemas.errors import InputError, TailwatchError
from tailwatch.cli.output import tell, write_out

if TYPE_CHECKING:
    from agents.feeds.yahoo import Download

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
    from agents.feeds.yahoo import RateLimitError, download, ticker_name

    names = list(dict.fromkeys(map(ticker_name, tickers)))
    if first and last and first > last:
        raise InputError("--from is later than --to")
    if out and not out.parent.is_dir():
        raise InputError(f"--out: the folder {out.parent} does not exist")
    lines, done = ["series,date,price"], 0
    for position, name in enumerate(names):
        try:
            found = download(name, first.date() if first else None, last.date() if last else None)
        except InputError:
            raise
        except RateLimitError as error:
            tell(str(error))
            if rest := names[position + 1 :]:
                tell(f"Not asked for: {' '.join(rest)}")
            break
        except TailwatchError as error:
            tell(str(error))
            continue
        done += 1
        lines += _lines(found)
    if not done:
        raise TailwatchError("nothing was downloaded")
    _write("\n".join(lines) + "\n", out)
    if done < len(names):
        click.get_current_context().exit(3)


def _lines(found: "Download") -> list[str]:
    """A ticker's rows of the file, of which the user is told."""
    from schemas.arrays import to_date

    name, dates = found.closes.series, [to_date(day) for day in found.closes.days]
    tell(f"{name}: {len(dates):,} prices, {dates[0]} to {dates[-1]}")
    if found.unsettled_day is not None:
        tell(f"{name}: {to_date(found.unsettled_day)} is left out until an hour after its session's end")
    return [
        f"{name},{date},{price!r}" for date, price in zip(dates, found.closes.values.tolist(), strict=True)
    ]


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
