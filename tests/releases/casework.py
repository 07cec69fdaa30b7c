"""What releases from 0.2.0 on store beside `scenario`: a desk's cases, a fund's holdings, and what was taken
back. Neither the tables nor `stored_part` may ever change."""

import random

from tests.releases.scenario import SETTINGS, STORED, date

TABLES = {
    "series": {
        **SETTINGS["series"],
        "desk": {"calendar": "weekdays", "regime": "frtb-desk"},
        "fund": {"regime": "ucits", "value": 1e6},
    },
    "tags": {"sector": {"A": "Equity", "B": "Credit"}},
}
OPEN, EXPLAINED, APPROVED, DISREGARDED, WITHDRAWN = (date(day) for day in (111, 112, 113, 114, 117))
_ABSENT = 119


def has_casework(release):
    return release != "0.1.0"


def settings_of(release, settings=SETTINGS):
    return settings | TABLES if has_casework(release) else settings


def desk_days(first, end):
    rng = random.Random(2)
    for day in range(90, end):
        pnl = -150.0 if OPEN <= date(day) <= WITHDRAWN else round(100 * rng.random() - 50, 2)
        if day >= first and day != _ABSENT and date(day).weekday() < 5:
            yield {
                "series": "desk",
                "date": date(day),
                "pnl": pnl,
                "hypothetical_pnl": pnl + 1,
                "var": {0.99: 100},
            }


def stored_part(monitor):
    monitor.feed(desk_days(0, 105))
    monitor.feed(desk_days(105, STORED))
    for day in (EXPLAINED, APPROVED, DISREGARDED):
        monitor.explain("desk", day, "market", "Rates jumped.", user="analyst")
    monitor.approve("desk", APPROVED, user="validator")
    monitor.disregard("desk", DISREGARDED, "Not the model's fault.", user="validator")
    monitor.feed(event | {"pnl": -5.0, "hypothetical_pnl": -4.0} for event in desk_days(117, 118))
    for day, amount in ((104, 4e5), (112, 5e5), (112, 6e5)):
        monitor.feed({"portfolio": "fund", "date": date(day), "positions": {"A": amount, "B": -2e5}})
    monitor.feed(
        {"series": "fund", "date": date(day), "pnl": 90.0 * (day % 5 - 2)} for day in range(120, STORED)
    )
    for name in ("renamed", "retired", "dropped", "undone"):
        prices = [
            {"series": name, "date": date(day), "price": 80.0 / (1 + day // 3) + day} for day in range(5)
        ]
        outcome = monitor.feed(prices)
    monitor.undo(outcome.loads[0], "The wrong file.")
    monitor.void("renamed", date(1), "A holiday.")
    monitor.split("renamed", date(3), 2, "As announced.")
    monitor.rename("renamed", "C", "A new ticker.")
    monitor.retire("retired", "Delisted.")
    monitor.drop("dropped", "A test feed.")
    monitor.acknowledge(monitor.alerts(series="desk").id[0], user="analyst")


def carry_on(monitor):
    """Changes that rest on the stored loads, cases and saved states."""
    monitor.feed({"series": "B", "date": date(STORED - 2), "return": -0.03})
    monitor.approve("desk", EXPLAINED, user="validator")
    loads = monitor.loads()
    monitor.undo(int(loads.id[loads.source == "drop dropped"].item()), "It is needed after all.")
    monitor.feed(desk_days(STORED, STORED + 5))
