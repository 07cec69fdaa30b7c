"""A small market, and a book that trades in it."""

import json

import numpy as np
import pandas as pd

from tailwatch import Monitor
from tests.support.feeds import QUICK, returns
from tests.support.rows import snapshot

DATES = pd.bdate_range("2020-01-06", periods=90).strftime("%Y-%m-%d")
PRICES = pd.DataFrame(
    {name: 50 * np.cumprod(1 + returns(len(DATES), seed)) for seed, name in enumerate("ABCD")}, DATES
)
RETURNS = PRICES.pct_change()
RESULTS = ("observations", "forecasts", "breaches", "status", "fits", "attributions")
STANDING = """SELECT series, date, kind, message, id FROM alerts
    WHERE withdrawn_at IS NULL AND kind <> 'correction'"""


def trades(first=30, seed=0):
    """Money by date and member, long and short, with members that come and go."""
    rng = np.random.default_rng(seed)
    book = pd.DataFrame(rng.normal(2e5, 4e5, PRICES.shape).round(), DATES, PRICES.columns)
    book.loc[: DATES[50], "D"] = book.loc[DATES[70] :, "B"] = np.nan
    return book.iloc[first:]


def held(book, field="positions", name="fund"):
    return [{"portfolio": name, "date": date, field: row.dropna().to_dict()} for date, row in book.iterrows()]


def on(day, amounts, field="positions", name="fund", **more):
    return {"portfolio": name, "date": DATES[day], field: amounts, **more}


def priced(prices=PRICES):
    return [
        {"series": name, "date": date, "price": price}
        for date, row in prices.iterrows()
        for name, price in row.dropna().items()
    ]


def monitor_of(*loads, db=":memory:", **settings):
    monitor = Monitor(db, {**QUICK, **settings})
    for events in loads:
        monitor.feed(events)
    return monitor


def values_of(monitor, name="fund", column="value"):
    return monitor.sql(f"SELECT * FROM observations WHERE series = '{name}' ORDER BY date").set_index("date")[
        column
    ]


def next_var(monitor, name="fund"):
    return monitor.status(series=name, model="hs", level=0.95).next_var.item()


def results(monitor):
    """What follows from the inputs, with the alerts that stand but for those that tell of corrections."""
    rows = snapshot(monitor._store, RESULTS)
    rows["alerts"] = sorted(monitor.sql(STANDING).itertuples(index=False, name=None))
    rows["positions"] = sorted(monitor.sql("SELECT * FROM positions").itertuples(index=False))
    return rows


def notices(monitor, name="fund"):
    """The messages of the `data_quality` alerts that stand, by cause."""
    own = f"series = '{name}' AND kind = 'data_quality' AND withdrawn_at IS NULL"
    alerts = monitor.sql(f"SELECT * FROM alerts WHERE {own}")
    return {json.loads(row.payload)["cause"]: row.message for row in alerts.itertuples()}
