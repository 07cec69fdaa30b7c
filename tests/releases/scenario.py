"""The feed behind the databases in this folder, each of which a release wrote through `record.py`.

The settings and the first `STORED` days must never change.
"""

import datetime as dt
import random

import pytest

import tailwatch

STORED, DAYS = 125, 150
WINDOW = {"window": 100, "refit_every": 15}
SETTINGS = {
    "levels": [0.99, 0.95],
    "horizons": [1, 3],
    "backtest_window": 20,
    "models": {
        "hs": {"method": "historical", "window": 100},
        "normal": {"method": "gaussian", "window": 100},
        "t": {"method": "student-t", **WINDOW},
        "ewma": {"method": "ewma", "warmup": 100},
        "garch": {"method": "garch", "tail": "t", **WINDOW},
        "gjr": {"method": "gjr", "tail": "evt", "threshold": 0.8, **WINDOW},
        "egarch": {"method": "egarch", "tail": "empirical", **WINDOW},
        "auto": {"method": "auto", "filters": ["garch"], "tails": ["normal"], "max_q": 1, **WINDOW},
        "evt": {"method": "evt", "threshold": 0.8, **WINDOW},
        "mc": {"method": "monte-carlo", "paths": 1000, "window": 100},
        "recommended": {"method": "recommended", **WINDOW},
    },
    "series": {"A": {"value": 1e6, "var_limit": 25_000}},
    "portfolios": {
        "P": {
            "weights": {"A": 0.7, "B": 0.3},
            "models": {
                "covariance": {"method": "covariance", "warmup": 100},
                "dcc": {"method": "dcc", **WINDOW},
                "vine": {"method": "vine", "simulations": 2000, **WINDOW},
                "gas": {"method": "gas-vine", "simulations": 2000, **WINDOW},
            },
        }
    },
}


def date(day):
    return dt.date(2020, 1, 1) + dt.timedelta(day)


def events(first, end):
    """A sends prices. B sends returns with its own VaR. `random.random` repeats in every Python."""
    rng, price, variance = random.Random(1), 100.0, 1e-4
    for day in range(end):
        one, other = (2 * sum(rng.random() - 0.5 for _ in range(3)) for _ in range(2))
        move = round(variance**0.5 * one * (2 if rng.random() < 0.1 else 1), 5)
        move = -0.05 if day in (115, 140) else move
        price, variance = round(price * (1 + move), 2), 1e-5 + 0.2 * move**2 + 0.65 * variance
        if day >= first:
            yield {"series": "A", "date": date(day), "price": price}
            own = {"var": {0.99: 0.02}, "es": {0.99: 0.025}}
            yield {"series": "B", "date": date(day), "return": round(0.6 * move + 0.006 * other, 5), **own}


def first_part(monitor):
    """With a wrong value that is corrected, a note and a reject."""
    monitor.feed(
        {**e, "return": -0.2} if "var" in e and e["date"] == date(110) else e for e in events(0, STORED)
    )
    monitor.annotate("B", date(110), "a decimal slip")
    monitor.feed(events(110, 111))
    with pytest.warns(tailwatch.RejectedWarning):
        monitor.feed({"series": "B", "date": date(STORED), "return": -7})


def messages(first, end):
    return [{**event, "date": str(event["date"])} for event in events(first, end)]


def worker_settings(hook):
    """Without the vines, and with a webhook that takes alerts of any age and does not give up."""
    portfolio = SETTINGS["portfolios"]["P"]
    joint = {name: portfolio["models"][name] for name in ("covariance", "dcc")}
    sink = {"type": "webhook", "url": hook, "max_age_days": 100_000, "retry_hours": 100_000}
    return SETTINGS | {"portfolios": {"P": portfolio | {"models": joint}}, "sinks": {"hook": sink}}
