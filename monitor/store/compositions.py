"""Reads all that a portfolio is made of."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from monitor.intake.var_lag import NEXT, carry_forward, looks_ahead
from monitor.portfolio.composition import Composition
from monitor.portfolio.market import Market
from monitor.portfolio.own_figures import OwnFigures
from monitor.portfolio.returns import Member
from monitor.portfolio.schedule import Schedule
from monitor.series.inputs import PRICE, Inputs
from monitor.series.plan import Plans
from monitor.store import bulk
from monitor.store.database import Connection
from monitor.store.portfolio_inputs import load_holdings, load_own_figures
from monitor.store.series import StoredSeries, find_series
from schemas.errors import InputError


@dataclass(frozen=True, slots=True)
class MemberHistory:
    """A series' values and prices, as they stood at a stored version."""

    series_id: int
    version: int
    inputs: Inputs


def load_composition(
    connection: Connection, plans: Plans, name: str, also: Collection[str] = ()
) -> Composition:
    """`also` are series to load though they are not held."""
    portfolio = plans[name].portfolio
    found = find_series(connection, [name, *(portfolio.sources if portfolio else ()), *also])
    return compose(connection, plans, name, found.pop(name, None), load_members(connection, found, {}))


def load_members(
    connection: Connection, stored: Mapping[str, StoredSeries], known: dict[str, MemberHistory]
) -> dict[str, Member]:
    """Those that have data. Only what has changed since it went into `known` is read."""
    members = {}
    for name, series in stored.items():
        if series.unit and series.last_day is not None:
            history = known.get(name)
            if history is None or (history.series_id, history.version) != (series.id, series.version):
                history = known[name] = MemberHistory(
                    series.id, series.version, _values(connection, series.id)
                )
            members[name] = Member(series.unit, series.last_day, history.inputs)
    return members


def compose(
    connection: Connection,
    plans: Plans,
    name: str,
    stored: StoredSeries | None,
    members: Mapping[str, Member],
) -> Composition:
    portfolio = plans[name].portfolio
    if portfolio is None:
        raise InputError(f"{name} is not a portfolio.")
    holdings = load_holdings(connection, name, stored.id) if stored and portfolio.is_fed else []
    own = load_own_figures(connection, stored.id) if stored else OwnFigures()
    if looks_ahead(own.rows):
        rows = carry_forward(Inputs(), own.rows)
        rows.extra = {key: column for key, column in rows.extra.items() if not key.startswith(NEXT)}
        own = replace(own, rows=rows)
    return Composition(Schedule(portfolio, holdings), Market(name, portfolio, plans, members), own)


def _values(connection: Connection, series_id: int) -> Inputs:
    day = bulk.day_sql(connection, "date")
    query = f"SELECT {day}, value, price FROM input_rows WHERE series_id = ? ORDER BY date"
    rows = bulk.select_tuples(connection, query, series_id)
    if not rows:
        return Inputs()
    days, values, prices = zip(*rows, strict=True)
    extra = {PRICE: np.array(prices, float)} if prices.count(None) < len(rows) else {}
    return Inputs(np.array(days, np.int64), np.array(values, float), extra)
