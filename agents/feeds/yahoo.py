"""Daily prices from Yahoo Finance, through yfinance."""

import datetime as dt
import re
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any

import numpy as np

from schemas.arrays import to_day
from schemas.batches import Batch
from schemas.errors import InputError, TailwatchError
from schemas.events import quoted

_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9^.=&_-]{0,31}")
_SETTLING_SECONDS = 3600
"""After the bell. Quotes come up to half an hour late, and a closing auction may follow the session."""


class RateLimitError(TailwatchError):
    """Yahoo takes no more requests for now, and further ones prolong that."""


@dataclass(frozen=True, slots=True)
class Download:
    closes: Batch
    unsettled_day: int | None
    """A day that was left out, since its price is not yet the close."""


def ticker_name(text: str) -> str:
    """As Yahoo spells it. It becomes part of a URL and a cell of a spreadsheet, so nothing else passes."""
    ticker = text.strip().upper()
    if not _TICKER.fullmatch(ticker):
        raise InputError(f"{quoted(text)} is not a ticker; they look like SPY, ^GSPC, BRK-B or EURUSD=X")
    return ticker


def download(ticker: str, first: dt.date | None, last: dt.date | None) -> Download:
    """Closes adjusted for dividends and splits, by the exchange's own date. Both ends are included."""
    yfinance = _library()
    try:
        source = yfinance.Ticker(ticker)
        source._data = replies = _CheckedReplies(ticker, source._data)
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
        unsettled = _unsettled_day(replies.metadata, closes.index.tz)
    except TailwatchError:
        raise
    except yfinance.exceptions.YFRateLimitError:
        raise _rate_limit(ticker) from None
    except yfinance.exceptions.YFTickerMissingError:
        raise _no_prices(ticker) from None
    except Exception as error:  # yfinance passes on whatever its HTTP client or an odd reply raises
        status = getattr(getattr(error, "response", None), "status_code", None)
        raise _failure(ticker, status, str(error) or type(error).__name__) from None
    closed = np.flatnonzero(days != unsettled)
    if not len(closed):
        raise _no_prices(ticker)
    batch = Batch(ticker, "price", days[closed], closes.to_numpy(np.float64)[closed], "yahoo", closed + 1)
    return Download(batch, unsettled if len(closed) < len(days) else None)


class _CheckedReplies:
    """Stands between a `Ticker` and its HTTP client, to read Yahoo's replies as they come.

    yfinance reports a server's error as a missing ticker. Before 1.6 it also gives a reply's metadata only
    after a second request, for hourly prices, which a fund does not have.
    """

    def __init__(self, ticker: str, client: Any) -> None:
        self._ticker, self._client = ticker, client
        self.metadata: dict[str, Any] = {}

    def get(self, *args: Any, **kwargs: Any) -> Any:
        return self._checked(self._client.get(*args, **kwargs))

    def cache_get(self, *args: Any, **kwargs: Any) -> Any:
        return self._checked(self._client.cache_get(*args, **kwargs))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._client, name)

    def _checked(self, reply: Any) -> Any:
        status = getattr(reply, "status_code", HTTPStatus.OK)
        try:
            body = reply.json()
        except ValueError:
            body = {}
        content = body.get("chart") or body.get("finance") or {}
        if error := content.get("error"):
            if error.get("code") == "Not Found":
                raise _no_prices(self._ticker)
            raise _failure(self._ticker, status, f"{error.get('code')}: {error.get('description')}")
        if status >= HTTPStatus.BAD_REQUEST:
            raise _failure(self._ticker, status, f"HTTP {status}: {re.sub('<[^>]*>', ' ', reply.text)}")
        if results := content.get("result"):
            self.metadata = results[0].get("meta") or {}
        return reply


def _library() -> Any:
    try:
        import yfinance
    except ImportError:
        raise InputError("fetch needs yfinance: pip install 'tailwatch[yfinance]'") from None
    if yfinance.__version__.startswith("0."):
        raise InputError(
            f"fetch needs yfinance 1.0 or later, not {yfinance.__version__}: pip install --upgrade yfinance"
        )
    yfinance.config.debug.hide_exceptions = False  # or a failure is only logged, and the table is empty
    return yfinance


def _unsettled_day(metadata: dict[str, Any], zone: dt.tzinfo) -> int | None:
    """The day whose last price is no close yet, and could raise a breach that never was."""
    session = (metadata.get("currentTradingPeriod") or {}).get("regular")
    if session and time.time() < session["end"] + _SETTLING_SECONDS:
        return to_day(dt.datetime.fromtimestamp(session["end"] - 1, zone).date())
    return None


def _failure(ticker: str, status: int | None, reason: str) -> TailwatchError:
    if status == HTTPStatus.NOT_FOUND:
        return _no_prices(ticker)
    if status == HTTPStatus.TOO_MANY_REQUESTS:
        return _rate_limit(ticker)
    return TailwatchError(f"{ticker}: the download failed ({' '.join(reason.split())[:200]})")


def _rate_limit(ticker: str) -> RateLimitError:
    return RateLimitError(f"{ticker}: Yahoo is limiting requests; try again in a few minutes")


def _no_prices(ticker: str) -> TailwatchError:
    return TailwatchError(f"{ticker}: Yahoo has no closing prices for that ticker and period")
