"""A desk whose VaR is 100 on every day, and which loses more on the days that a test names."""

import numpy as np

from tailwatch import Monitor

DATES = np.busday_offset("2023-01-02", np.arange(700)).astype(str).tolist()


def desk_day(row, pnl=1.0, series="Rates", **more):
    var = {"0.99": 100.0, "0.975": 80.0}
    return {"series": series, "date": DATES[row], "pnl": pnl, "hypothetical_pnl": pnl, "var": var, **more}


def desk_days(rows, losses=(), series="Rates"):
    return [desk_day(row, -150.0 if row in losses else float(row % 7), series) for row in rows]


def open_desk(db=":memory:", losses=(), days=260, config=None, **settings):
    monitor = Monitor(db, {"models": {}, "series": {"Rates": settings}, **(config or {})}, user="loader")
    monitor.feed(desk_days(range(days), losses))
    return monitor


def headline(monitor, *columns, series="Rates"):
    row = monitor.sql(f"SELECT * FROM status WHERE is_headline = 1 AND series = '{series}'").iloc[0]
    return tuple(None if row[name] != row[name] else row[name] for name in columns)


def states(monitor, series="Rates"):
    rows = monitor.sql(f"SELECT date, state FROM exceptions WHERE series = '{series}' ORDER BY date")
    return {DATES.index(date): state for date, state in rows.itertuples(index=False)}


def disregard(monitor, row, series="Rates"):
    monitor.explain(series, DATES[row], "data", "A stale price.", user="maker")
    return monitor.disregard(series, DATES[row], "Permitted.", user="checker")
