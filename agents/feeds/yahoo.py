"""Daily prices from Yahoo Finance, through yfinance."""

import datetime as dt
import re
from http import HTTPStatus
from typing import Any

import numpy as np

from schemas.arrays import to_day
from schemas.batches import Batch
from schemas.errors import InputError, TailwatchError
from schemas.events import quoted

_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9^.=&_-]{0,31}")


def ticker_name(text: str) -> str:
    """As Yahoo spells it. It becomes part of a URL and a cell of a spreadsheet, so nothing else passes."""
    ticker = text.strip().upper()
    if not _TICKER.fullmatch(ticker):
        raise InputError(f"{quoted(text)} is not a ticker; they look like SPY, ^GSPC, BRK-B or EURUSD=X")
    return ticker


def download(ticker: str, first: dt.date | None, last: dt.date | None) -> Batch:
    """Closes adjusted for dividends and splits, by the exchange's own date. Both ends are included."""
    yfinance = _library()
    try:
        source = yfinance.Ticker(ticker)
        history = source.history(
            period=None if first else "max",
            start=first and first.isoformat(),
            end=last and (last + dt.timedelta(days=1)).isoformat(),  # yfinance leaves its end out
            interval="1d",
            auto_adjust=True,
            actions=False,
        )
        closes = history["Close"].dropna()
        days = closes.index.tz_localize(None).to_numpy("datetime64[D]").astype(np.int64)
        open_day = _open_session(source.get_history_metadata())
    except yfinance.exceptions.YFRateLimitError:
        raise TailwatchError(f"{ticker}: Yahoo is limiting requests; try again in a few minutes") from None
    except yfinance.exceptions.YFTickerMissingError:
        raise _no_prices(ticker) from None
    except Exception as error:  # yfinance passes on whatever its HTTP client or an odd reply raises
        if getattr(getattr(error, "response", None), "status_code", None) == HTTPStatus.NOT_FOUND:
            raise _no_prices(ticker) from None
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise TailwatchError(f"{ticker}: the download failed ({reason})") from None
    closed = np.flatnonzero(days != open_day)
    if not len(closed):
        raise _no_prices(ticker)
    return Batch(ticker, "price", days[closed], closes.to_numpy(np.float64)[closed], "yahoo", closed + 1)


def _library() -> Any:
    try:
        import yfinance
    except ImportError:
        raise InputError("fetch needs yfinance: pip install 'tailwatch[yfinance]'") from None
    yfinance.config.debug.hide_exceptions = False  # or a failure is only logged, and the table is empty
    return yfinance


def _open_session(metadata: Any) -> int | None:
    """The day still being traded. Its last price is no close, and could raise a breach that never was."""
    session = (metadata.get("currentTradingPeriod") or {}).get("regular")
    if session and session["end"] > dt.datetime.now(dt.UTC):
        return to_day((session["end"] - dt.timedelta(seconds=1)).date())
    return None


def _no_prices(ticker: str) -> TailwatchError:
    return TailwatchError(f"{ticker}: Yahoo has no closing prices for that ticker and period")
