"""A portfolio's next-day VaR, ES and use of its limits, before and after a trade. Nothing is stored."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from monitor.rules.fund_limit import basis_of
from monitor.rules.fund_var import VarHistory, model_basis
from monitor.rules.limit import es_level_of
from monitor.series.inputs import Inputs
from monitor.series.results import Track
from monitor.store.database import Connection
from monitor.store.queries import Filters, read_view
from monitor.store.series import series_names
from monitor.suggestions import refuse_unknown
from monitor.wording import counted
from schemas.arrays import Floats, to_date
from schemas.batches import Unit
from schemas.errors import InputError
from tailwatch.analysis.stored_portfolio import StoredPortfolio, open_portfolio

Measure = Literal["var", "es", "absolute_var", "relative_var"]
"""The last two are a fund's: its VaR as a share of net assets, or as a multiple of its reference's."""
Scale = Unit | Literal["ratio"]

_FORECAST: tuple[Measure, ...] = ("var", "es")
_LARGEST = 1e50


@dataclass(frozen=True, slots=True)
class Effect:
    """One figure, before and after."""

    series: str
    date: dt.date
    """The close at which the trade would be made."""
    model: str
    measure: Measure
    level: float
    horizon: int
    unit: Scale
    """`pnl` for money, which it is wherever the portfolio has a `value`."""
    before: float
    after: float
    change: float
    limit: float | None
    used_before: float | None
    used_after: float | None
    """Shares of the limit."""


@dataclass(frozen=True, slots=True)
class WhatIf:
    effects: list[Effect]
    notes: list[str]


def what_if(
    connection: Connection,
    series: str,
    positions: Mapping[str, float] | None = None,
    weights: Mapping[str, float] | None = None,
    *,
    model: str | None = None,
    level: float | None = None,
) -> WhatIf:
    """`positions` are money and `weights` are shares of the portfolio. Both add to what is held."""
    positions, weights = positions or {}, weights or {}
    traded = sorted({*positions, *weights})
    if not traded:
        raise InputError("Name a trade: a position or a weight to add.")
    if not all(abs(amount) < _LARGEST for amount in (*positions.values(), *weights.values())):
        raise InputError("Positions and weights must be finite numbers.")
    portfolio = open_portfolio(connection, series, also=traded)
    holdings = dict(portfolio.next_day.holdings)
    cash = portfolio.settings.portfolios[series].cash
    refuse_unknown("series", traded, {*series_names(connection), *holdings, *cash})
    _check_members(portfolio, traded)
    for member, amount in _in_unit_held(portfolio, positions, weights):
        holdings[member] = holdings.get(member, 0.0) + amount
    track = portfolio.track(model, level)
    forecasts = np.stack([portfolio.forecast, portfolio.next_day.forecast(holdings)])
    effects, notes = list(_effects(portfolio, track.model, level, forecasts)), list(_gaps(portfolio, traded))
    found = _fund_effect(connection, portfolio, track.model, forecasts)
    if isinstance(found, Effect):
        effects.append(found)
    elif found:
        notes.append(f"The fund's limit cannot be judged: {found}.")
    if len(portfolio.tracks) > forecasts.shape[2]:
        notes.append(f"{series} reports its own VaR, by which its limits are judged. These figures are ours.")
    return WhatIf(effects, notes)


def _check_members(portfolio: StoredPortfolio, traded: list[str]) -> None:
    market, next_day = portfolio.composition.market, portfolio.next_day
    names = {*next_day.holdings, *traded}
    if portfolio.name in traded:
        raise InputError(f"{portfolio.name} cannot hold itself.")
    if conflict := market.currency_conflict(names):
        raise InputError(f"The trade cannot be priced: {conflict}.")
    for name, unit in market.units(traded).items():
        if (unit != "pnl") != next_day.exposure.of_returns and name not in next_day.holdings:
            raise InputError(f"{name} cannot be added to {portfolio.name}: P&L and returns do not add up.")
    for name, known in zip(traded, ~np.isnan(next_day.returns_of(traded)).T, strict=True):
        if name not in next_day.holdings and not known[-1:].any():
            raise InputError(f"{name} has no value for {to_date(next_day.eve)}, so it cannot be priced.")


def _in_unit_held(
    portfolio: StoredPortfolio, positions: Mapping[str, float], weights: Mapping[str, float]
) -> list[tuple[str, float]]:
    name, value = portfolio.name, portfolio.plan.series.value
    if not portfolio.next_day.exposure.of_returns:
        if positions:
            raise InputError(f"The members of {name} report P&L, which only a weight can multiply.")
        return list(weights.items())
    in_money = portfolio.composition.schedule.in_money
    own, other = (positions, weights) if in_money else (weights, positions)
    if other and value is None:
        held, way = ("money", "a position") if in_money else ("weights", "a weight")
        raise InputError(f"{name} holds {held}; give {way}, or set `value` in [series.{name}].")
    rate = 1.0 if value is None else value if in_money else 1 / value
    return [*own.items(), *((member, amount * rate) for member, amount in other.items())]


def _gaps(portfolio: StoredPortfolio, traded: list[str]) -> Iterator[str]:
    returns = portfolio.next_day.returns_of(traded)
    for name, lacking in zip(traded, np.isnan(returns).sum(axis=0).tolist(), strict=True):
        if lacking:
            yield (
                f"{name} has no value on {lacking:,} of the last {counted(len(returns), 'day')}. "
                "They count as flat, which understates its risk; give it a proxy."
            )


def _effects(
    portfolio: StoredPortfolio, model: str, only: float | None, forecasts: Floats
) -> Iterator[Effect]:
    """`forecasts` is [(before, after), (VaR, ES), track]."""
    plan, unit = portfolio.plan, portfolio.composition.unit
    own, headline = plan.series, portfolio.track(model).level
    value = None if unit == "pnl" else own.value
    limits = {("var", headline): own.var_limit, ("es", es_level_of(plan.levels, headline)): own.es_limit}
    for level in [only] if only else plan.levels:
        track = Track(model, level, 1)
        figures = forecasts[:, :, portfolio.tracks.index(track)] * (value or 1)
        for measure, pair in zip(_FORECAST, figures.T.tolist(), strict=True):
            yield _effect(
                portfolio, track, measure, "pnl" if value else unit, pair, limits.get((measure, level))
            )


def _fund_effect(
    connection: Connection, portfolio: StoredPortfolio, model: str, forecasts: Floats
) -> Effect | str | None:
    """Text says why a fund has no figure."""
    plan, regime, eve = portfolio.plan, portfolio.plan.regime, portfolio.next_day.eve
    if not (regime and regime.is_for_funds):
        return None
    wanted = basis_of(regime)
    basis = model_basis(plan, wanted)
    by_model = (
        {model: forecasts[:, 0, portfolio.tracks.index(Track(model, basis.level, basis.horizon))]}
        if basis
        else {}
    )
    both = Inputs(np.array([eve, eve]), np.zeros(2))
    history = VarHistory(
        portfolio.name,
        plan,
        portfolio.composition.unit,
        wanted,
        both,
        by_model,
        learnt=np.zeros(2, np.int64),
        reports_from=math.inf,
        reports_long_from=math.inf,
        doubted=np.zeros(2, bool),
    )
    before, after = history.figure(0), history.figure(1)
    if before.var is None or after.var is None:
        return before.note
    track, pair = Track(model, wanted.level, wanted.horizon), [before.var, after.var]
    if plan.series.reference is None:
        return _effect(portfolio, track, "absolute_var", "return", pair, regime.absolute_limit)
    for row in read_view(connection, "funds", Filters((portfolio.name,))):
        if row["reference_var"]:
            ratios = [each / row["reference_var"] for each in pair]
            return _effect(portfolio, track, "relative_var", "ratio", ratios, regime.relative_limit)
    return f"the reference {plan.series.reference} has no VaR for that day"


def _effect(
    portfolio: StoredPortfolio,
    track: Track,
    measure: Measure,
    unit: Scale,
    pair: list[float],
    limit: float | None,
) -> Effect:
    before, after = pair
    return Effect(
        series=portfolio.name,
        date=to_date(portfolio.next_day.eve),
        model=track.model,
        measure=measure,
        level=track.level,
        horizon=track.horizon,
        unit=unit,
        before=before,
        after=after,
        change=after - before,
        limit=limit,
        used_before=limit and before / limit,
        used_after=limit and after / limit,
    )
