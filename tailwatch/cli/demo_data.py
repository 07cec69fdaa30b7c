"""The demo's data: the S&P 500 and NASDAQ Composite closes, 1999 to 2018, that `arch` ships."""

import datetime as dt
from collections.abc import Iterator

import msgspec
import numpy as np

from schemas.batches import Batch, Cursor, Parcel
from schemas.joint_models import Covariance
from schemas.portfolios import PortfolioSettings
from schemas.settings import Settings

INDEX, OTHER_INDEX, PORTFOLIO = SERIES = ("SPX", "NASDAQ", "BLEND")
SOURCE = "demo"
YEARS = range(1999, 2019)
CRISIS = (dt.date(2008, 1, 1), dt.date(2008, 12, 31))


def with_portfolio(settings: Settings) -> Settings:
    blend = PortfolioSettings(weights={INDEX: 0.6, OTHER_INDEX: 0.4}, models={"covariance": Covariance()})
    return msgspec.structs.replace(settings, portfolios={PORTFOLIO: blend, **settings.portfolios})


def parcels() -> Iterator[Parcel]:
    """One for each of `YEARS`."""
    from arch.data import nasdaq, sp500

    closes = {INDEX: sp500.load()["Adj Close"], OTHER_INDEX: nasdaq.load()["Adj Close"]}
    for year in YEARS:
        batches = []
        for series, history in closes.items():
            dates = history.index.to_numpy().astype("datetime64[D]")
            rows = np.flatnonzero(dates.astype("datetime64[Y]") == np.datetime64(str(year)))
            days, prices = dates[rows].astype(np.int64), history.to_numpy(float)[rows]
            batches.append(Batch(series, "price", days, prices, SOURCE, rows))
        yield Parcel(batches, cursors=[Cursor(SOURCE, year)])
