"""A small database with one of everything that a reader can meet."""

import numpy as np
import pytest

from tailwatch.api.monitor import Monitor, RejectedWarning

MARKUP = "<img src=x onerror=alert(1)><b>x</b></script>"
ODD_NAMES = ("=1+1", MARKUP, "a'; --", "../x", "100% a&b=c#d")
NOTE = '=HYPERLINK("x") <script>alert(2)</script>'

DAYS = [str(day) for day in np.busday_offset("2022-01-03", np.arange(400))]
RED_DAYS = range(200, 395, 13)
"""The 15 days on which RATES loses more than its reported VaR."""

SETTINGS = {
    "horizons": [1, 10],
    "primary": "hs",
    "models": {
        "hs": {"method": "historical", "window": 100},
        "ewma": {"method": "ewma"},
        "t": {"method": "student-t", "window": 100},
    },
    "series": {"STOCK": {"value": 2_000_000}},
    "portfolios": {
        "HEDGED": {"weights": {"STOCK": 1, "INDEX": -0.4}, "models": {"cov": {"method": "covariance"}}},
        "HELD_UP": {"members": ["STOCK", "NEW"]},
    },
}


def returns(series, values, days=DAYS):
    return [{"series": series, "date": d, "return": float(v)} for d, v in zip(days, values, strict=False)]


def desk_day(series, index, pnl, **more):
    forecasts = {"var": {"0.99": 2.4e6, "0.975": 2e6}, "es": {"0.975": 2.4e6}}
    return {"series": series, "date": DAYS[index], "pnl": pnl, **forecasts, **more}


def build(db):
    """RATES is red and fails its desk test; CREDIT is yellow; FX is green, with a withdrawn breach."""
    random = np.random.default_rng(7)
    index = random.standard_t(5, 400) * 0.008
    events = returns("INDEX", index) + returns("STOCK", index + random.normal(0, 0.006, 400))
    events += returns("NEW", [0.01, -0.02, 0.005], DAYS[390:]) + returns("YOUNG", index[:60], DAYS[340:])
    events.append({"series": "ONE_PRICE", "date": DAYS[-1], "price": 100.0})
    for name in ODD_NAMES:
        events += returns(name, [*index[:119], -0.09], DAYS[280:])
    for series, bad_days in (("RATES", RED_DAYS), ("CREDIT", range(200, 380, 30)), ("FX", (250, 300))):
        pnl = random.uniform(-1.9e6, 1.9e6, 400).round()
        pnl[list(bad_days)] = -3e6
        for day, value in enumerate(pnl.tolist()):
            hypothetical = -2.6e6 if (series, day) == ("RATES", 330 + 1) else value
            more = {"hypothetical_pnl": hypothetical, "risk_theoretical_pnl": value * 0.98}
            missing = (series, day) == ("RATES", 360)
            events.append(desk_day(series, day, None if missing else value, **more))
    with Monitor(db, SETTINGS) as monitor:
        monitor.feed(events)
        monitor.feed(desk_day("FX", 300, -1e5, hypothetical_pnl=-1e5, risk_theoretical_pnl=-1e5))
        monitor.annotate(MARKUP, DAYS[-1], NOTE)
        monitor.annotate("RATES", DAYS[RED_DAYS[-1]], "Curve steepened after the auction")
        with pytest.warns(RejectedWarning):
            monitor.feed({"series": MARKUP, "date": "yesterday", "return": 0.01})
