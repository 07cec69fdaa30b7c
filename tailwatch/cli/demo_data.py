"""The demo's data: the index closes, 1999 to 2018, that `arch` ships, and a desk made up from them."""

import datetime as dt
from collections.abc import Iterator
from importlib.metadata import distribution
from itertools import pairwise
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd

from schemas.arrays import Ints
from schemas.batches import Batch, Cursor, Parcel
from schemas.joint_models import Covariance
from schemas.portfolios import PortfolioSettings
from schemas.settings import Settings

INDEX, OTHER_INDEX, PORTFOLIO, DESK = "SPX", "NASDAQ", "BLEND", "DESK"
SOURCE, DESK_SOURCE = "demo", "demo-desk"
YEARS = range(1999, 2019)
CRISIS = (dt.date(2008, 1, 1), dt.date(2008, 12, 31))
DESK_POSITION, DESK_WINDOW = 50_000_000, 500
_DESK_FEES = 5_000
_DESK_MONITORED_DAYS = 5


def with_portfolio(settings: Settings) -> Settings:
    blend = PortfolioSettings(weights={INDEX: 0.6, OTHER_INDEX: 0.4}, models={"covariance": Covariance()})
    return msgspec.structs.replace(settings, portfolios={PORTFOLIO: blend, **settings.portfolios})


def closes() -> pd.DataFrame:
    """A column for the S&P 500, and one for the NASDAQ Composite."""
    # Importing `arch` for its two files would take seconds.
    folder = Path(str(distribution("arch").locate_file("arch/data")))
    columns = {}
    for series, name in ((INDEX, "sp500"), (OTHER_INDEX, "nasdaq")):
        table = pd.read_csv(folder / name / f"{name}.csv.gz", index_col="Date")
        columns[series] = table["Adj Close"].set_axis(pd.to_datetime(table.index, format="%m/%d/%Y"))
    return pd.DataFrame(columns)


def parcels() -> Iterator[Parcel]:
    """The indices: one parcel for each of `YEARS`."""
    prices = closes()
    for year in YEARS:
        rows = np.flatnonzero(pd.DatetimeIndex(prices.index).year == year)
        batches = [
            Batch(series, "price", _days(prices)[rows], prices[series].to_numpy(float)[rows], SOURCE, rows)
            for series in (INDEX, OTHER_INDEX)
        ]
        yield Parcel(batches, cursors=[Cursor(SOURCE, year)])


def desk_figures(returns: "pd.Series[float]", position: float, window: int) -> pd.DataFrame:
    """What a desk that holds `position` would report: P&L, and VaR by historical simulation."""
    hypothetical = position * returns
    earlier = hypothetical.shift().rolling(window)
    figures = {
        "pnl": hypothetical + _DESK_FEES,
        "hypothetical_pnl": hypothetical,
        "var_99": -earlier.quantile(0.01),
        "var_975": -earlier.quantile(0.025),
    }
    return pd.DataFrame(figures).dropna().round()


def desk_parcels() -> Iterator[Parcel]:
    """The desk's history, and then its last days one by one, so that an exception opens a case."""
    figures = desk_figures(closes()[INDEX].pct_change(), DESK_POSITION, DESK_WINDOW).loc["2017":]
    first = len(figures) - _DESK_MONITORED_DAYS
    for start, end in pairwise([0, *range(first, len(figures) + 1)]):
        part = figures.iloc[start:end]
        batch = Batch(
            DESK,
            "pnl",
            _days(part),
            part["pnl"].to_numpy(float),
            DESK_SOURCE,
            np.arange(start, end),
            var={0.99: part["var_99"].to_numpy(float), 0.975: part["var_975"].to_numpy(float)},
            hypothetical_pnl=part["hypothetical_pnl"].to_numpy(float),
        )
        yield Parcel([batch], cursors=[Cursor(DESK_SOURCE, end)])


def _days(frame: pd.DataFrame) -> Ints:
    return frame.index.to_numpy().astype("datetime64[D]").astype(np.int64)
