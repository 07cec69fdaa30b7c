"""What a portfolio holds, who contributes most to its next day's risk, and why its VaR has moved."""

import datetime as dt
import math
from dataclasses import dataclass

import numpy as np

from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from schemas.arrays import to_date
from schemas.batches import Unit
from tailwatch.analysis.stored_portfolio import StoredPortfolio, open_portfolio


@dataclass(frozen=True, slots=True)
class MemberRisk:
    member: str
    amount: float
    """Money, or a weight."""
    traded: float | None
    """How much of the amount was bought at the last close; negative if sold. None with no day before."""
    component_var: float
    component_es: float
    share: float | None
    """Of the ES. A hedge has a negative one."""
    tags: dict[str, str]


@dataclass(frozen=True, slots=True)
class VarChange:
    """From the VaR for the last day to that for the next. The two parts sum to the change."""

    previous_var: float
    from_market: float
    """The change had nothing been traded: one more day in the window, and holdings moved by prices."""
    from_trades: float


@dataclass(frozen=True, slots=True)
class PortfolioRisk:
    """One-day figures for the day after `date`, in the portfolio's unit."""

    series: str
    date: dt.date
    unit: Unit
    in_money: bool
    """Whether amounts are money, and not weights."""
    model: str
    level: float
    var: float
    es: float
    holdings: tuple[MemberRisk, ...]
    """The largest amount first, long or short."""
    change: VarChange | None
    """None where the last day had no forecast."""

    def contributors(self, count: int = 10) -> list[MemberRisk]:
        """Those with the largest component ES."""
        return sorted(self.holdings, key=lambda each: -each.component_es)[:count]


def portfolio_risk(
    connection: Connection, series: str, model: str | None = None, level: float | None = None
) -> PortfolioRisk:
    """Raises an `InputError`, whose text can be shown, where the series has no such figures."""
    portfolio = open_portfolio(connection, series)
    next_day, track = portfolio.next_day, portfolio.track(model, level)
    var, es = portfolio.forecast[:, portfolio.tracks.index(track)].tolist()
    untraded, tags = _untraded(portfolio), portfolio.settings.tags
    holdings = [
        MemberRisk(
            member,
            amount := next_day.holdings[member],
            None if untraded is None else amount - untraded.get(member, 0.0),
            part.var,
            part.es,
            part.es / es if es else None,
            {tag: labels[member] for tag, labels in tags.items() if member in labels},
        )
        for member, part in next_day.components(track).items()
    ]
    return PortfolioRisk(
        series=series,
        date=to_date(next_day.eve),
        unit=portfolio.composition.unit,
        in_money=portfolio.composition.schedule.in_money,
        model=track.model,
        level=track.level,
        var=var,
        es=es,
        holdings=tuple(sorted(holdings, key=lambda each: -abs(each.amount))),
        change=_change(connection, portfolio, track, untraded) if untraded else None,
    )


def _untraded(portfolio: StoredPortfolio) -> dict[str, float] | None:
    """The last day's holdings as its prices left them. An amount that was kept the same is no trade."""
    next_day = portfolio.next_day
    last = portfolio.composition.exposure(np.array([next_day.eve]), 1)
    held = ~np.isnan(last.weights[0])
    if not held.any():
        return None
    weights, returns = last.weights[0, held], last.members[0, held]
    moved = weights * (1 + returns) if last.of_returns else weights
    if last.of_returns and not portfolio.composition.schedule.in_money and weights @ returns > -1:
        moved = moved / (1 + weights @ returns)
    untraded = {}
    for name, before, after in zip(np.array(last.names)[held].tolist(), weights, moved.tolist(), strict=True):
        now = next_day.holdings.get(name, 0.0)
        untraded[name] = now if now == before or math.isclose(now, after, rel_tol=1e-9) else after
    return untraded


def _change(
    connection: Connection, portfolio: StoredPortfolio, track: Track, untraded: dict[str, float]
) -> VarChange | None:
    date, slot = to_date(portfolio.next_day.eve), portfolio.tracks.index(track)
    filters = Filters((portfolio.name,), (track.model,), (track.level,), date, date)
    for row in read_view(connection, "forecasts", filters, horizon=[1]):
        without_trades = float(portfolio.next_day.forecast(untraded)[0, slot])
        from_trades = float(portfolio.forecast[0, slot]) - without_trades
        return VarChange(row["var"], without_trades - row["var"], from_trades)
    return None
