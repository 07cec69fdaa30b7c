"""Reads all that a portfolio is made of."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from monitor.intake.var_lag import NEXT, carry_forward, looks_ahead
from monitor.portfolio.composition import Composition
from monitor.portfolio.market import Market
from monitor.portfolio.own_figures import OwnFigures
from monitor.portfolio.returns import Member
from monitor.portfolio.schedule import Schedule
from monitor.series.inputs import FIRST_DAY, LAST_DAY, PRICE, Inputs
from monitor.series.plan import Plans
from monitor.store.database import Connection
from monitor.store.input_blocks import load_packed
from monitor.store.portfolio_inputs import last_holdings_day, load_holdings, load_own_figures
from monitor.store.series import StoredSeries, find_series
from schemas.errors import InputError
from schemas.holdings import DayHoldings
from schemas.portfolios import PortfolioSettings


@dataclass(frozen=True, slots=True)
class MemberHistory:
    """A series' values and prices, as they stood at a stored version."""

    series_id: int
    version: int
    inputs: Inputs


def load_composition(
    connection: Connection,
    plans: Plans,
    name: str,
    also: Collection[str] = (),
    *,
    known: dict[str, MemberHistory] | None = None,
    after: int | None = None,
) -> Composition:
    """`also` are series to load though they are not held."""
    portfolio = plans[name].portfolio
    found = find_series(connection, [name, *(portfolio.sources if portfolio else ()), *also])
    stored = found.pop(name, None)
    return compose(
        connection,
        plans,
        name,
        stored,
        load_members(connection, found, {} if known is None else known),
        after,
    )


def load_members(
    connection: Connection, stored: Mapping[str, StoredSeries], known: dict[str, MemberHistory]
) -> dict[str, Member]:
    """Those that have data. Only what has changed since it went into `known` is read."""
    with_data = {name: each for name, each in stored.items() if each.unit and each.last_day is not None}
    changed = {
        each.id: each
        for name, each in with_data.items()
        if name not in known or (known[name].series_id, known[name].version) != (each.id, each.version)
    }
    for series_id, inputs in load_packed(connection, dict.fromkeys(changed, FIRST_DAY)).items():
        inputs.extra = {key: column for key, column in inputs.extra.items() if key == PRICE}
        known[changed[series_id].name] = MemberHistory(series_id, changed[series_id].version, inputs)
    return {
        name: Member(each.unit, each.last_day, known[name].inputs)
        for name, each in with_data.items()
        if each.unit and each.last_day is not None
    }


def compose(
    connection: Connection,
    plans: Plans,
    name: str,
    stored: StoredSeries | None,
    members: Mapping[str, Member],
    after: int | None = None,
) -> Composition:
    """Of all its days, or only of those `after` one of them."""
    portfolio = plans[name].portfolio
    if portfolio is None:
        raise InputError(f"{name} is not a portfolio.")
    holdings = _holdings(connection, stored, portfolio, after) if stored and portfolio.is_fed else []
    own = load_own_figures(connection, stored.id) if stored else OwnFigures()
    if looks_ahead(own.rows):
        rows = carry_forward(Inputs(), own.rows)
        rows.extra = {key: column for key, column in rows.extra.items() if not key.startswith(NEXT)}
        own = replace(own, rows=rows)
    return Composition(Schedule(portfolio, holdings), Market(name, portfolio, plans, members), own, after)


def _holdings(
    connection: Connection, stored: StoredSeries, portfolio: PortfolioSettings, after: int | None
) -> list[DayHoldings]:
    """From those that stood on a day. A flat book has its members from earlier ones, and so takes all."""
    if after is not None and (first := last_holdings_day(connection, stored.id, before=after)) is not None:
        holdings = load_holdings(connection, stored.name, stored.id, (first, LAST_DAY))
        lines = zip(holdings[0].members, holdings[0].amounts.tolist(), strict=True)
        if any(amount and member not in portfolio.cash for member, amount in lines):
            return holdings
    return load_holdings(connection, stored.name, stored.id)
