"""Portfolios whose holdings change, and what pandas makes of them."""

import itertools

import numpy as np
import pandas as pd

from tests.support.feeds import QUICK, batch, returns, weekdays


def market(days, names="ABCD"):
    index = pd.to_datetime(weekdays(days), unit="D")
    common = returns(days, 99)
    return pd.DataFrame({name: 0.6 * common + returns(days, at) for at, name in enumerate(names)}, index)


def trading(market, seed=0, every=1, jump=0.05):
    """Money held on each day, long and short. Members come and go (NaN), and the size jumps up to tenfold."""
    rng, rows = np.random.default_rng(seed), []
    count, size = market.shape[1], 1e5
    amounts, held = rng.normal(size=count), np.ones(count, bool)
    for day in range(len(market)):
        if day % every == 0:
            amounts = 0.98 * amounts + 0.2 * rng.normal(size=count)
            if rng.random() < jump:
                size = 1e5 * 10 ** rng.random()
                held = np.append(True, rng.random(count - 1) < 0.7)
        rows.append(np.where(held, np.round(size * amounts) + 0.5, np.nan))
    return pd.DataFrame(rows, market.index, market.columns)


def with_changes(holdings, settings=QUICK, **portfolio):
    """Settings in which the portfolio P has these holdings."""
    tables = [{"date": date.date(), "positions": row.dropna().to_dict()} for date, row in holdings.iterrows()]
    changes = [now for before, now in itertools.pairwise(tables) if now["positions"] != before["positions"]]
    return settings | {
        "portfolios": {"P": {"positions": tables[0]["positions"], "changes": changes, **portfolio}}
    }


def batches(market, kind="return"):
    days = market.index.to_numpy("datetime64[D]").astype(np.int64)
    return [batch(name, days, market[name], kind) for name in market]


def repriced(market, amounts):
    return market @ pd.Series(amounts).reindex(market.columns).fillna(0)


def events(market):
    rows = market.stack().items()
    return [{"series": name, "date": f"{date:%Y-%m-%d}", "return": value} for (date, name), value in rows]
