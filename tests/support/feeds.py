"""Small feeds and pipelines for tests of the engine."""

import datetime as dt

import numpy as np
import pandas as pd

from agents.pipeline.loads import Load
from agents.pipeline.pipeline import Pipeline
from monitor.store.database import Store
from monitor.store.queries import run_query
from schemas.batches import Batch, Parcel
from tailwatch.settings_file import parse_settings

QUICK = {
    "levels": [0.95, 0.9],
    "backtest_window": 40,
    "models": {"hs": {"method": "historical", "window": 20}, "ewma": {"method": "ewma", "warmup": 5}},
}
"""Settings under which a hundred days bring breaches, zone changes and a hand-over of the primary."""


def weekdays(count, start="2015-01-05"):
    return np.busday_offset(start, np.arange(count)).astype(np.int64)


def date_of(day):
    return str(dt.date(1970, 1, 1) + dt.timedelta(int(day)))


def returns(count, seed=0):
    """Heavy tails and changing volatility."""
    rng = np.random.default_rng(seed)
    return 0.01 * rng.standard_t(4, count) * np.exp(np.sin(np.arange(count) / 25))


def batch(series, days, values, kind="return", **more):
    days, values = np.array(days, np.int64, ndmin=1), np.array(values, float, ndmin=1)
    return Batch(series, kind, days, values, "test", np.arange(1, len(days) + 1), **more)


def open_pipeline(settings=QUICK, db=":memory:", **options):
    pipeline = Pipeline(Store.open(db, create=True), settings and parse_settings(settings), **options)
    if not options:
        pipeline.catch_up()
    return pipeline


def feed(pipeline, *batches, **options):
    return pipeline.process(Parcel(list(batches)), load=Load("test", "tester"), **options)


def fed(*batches, settings=QUICK):
    pipeline = open_pipeline(settings)
    feed(pipeline, *batches)
    return pipeline


def frame(pipeline, query):
    with pipeline.store.read() as connection:
        rows = run_query(connection, query)
    return pd.DataFrame(list(rows.rows), columns=list(rows.columns))


def of_kind(outcome, kind):
    return [alert for alert in outcome.alerts if alert.kind == kind]
