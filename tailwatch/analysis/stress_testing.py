"""Stress tests on stored data, for the command line, the dashboard, the report and the Python API."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from monitor.portfolio.composition import Composition
from monitor.portfolio.history import History, Holding, held_throughout
from monitor.portfolio.market import Market
from monitor.portfolio.stress import StressResult, impossible_shocks, ranked, run_scenarios
from monitor.series.plan import Plans, headline_level
from monitor.store.compositions import load_composition
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs
from monitor.store.series import all_series
from monitor.store.settings import load_settings
from monitor.suggestions import refuse_unknown
from monitor.wording import in_money
from schemas.arrays import Ints, to_day
from schemas.batches import Unit
from schemas.errors import InputError
from schemas.settings import Settings
from schemas.stress import BUILT_IN_SCENARIOS, WORST_DRAWDOWN, Scenario

__all__ = ["StressResult", "stress_test"]

_NO_DAYS = np.empty(0, np.int64), np.empty(0)


def stress_test(
    connection: Connection,
    series: Sequence[str] = (),
    *,
    scenarios: Mapping[str, Scenario] | None = None,
    only: Collection[str] = (),
    level: float | None = None,
    start: dt.date | None = None,
    end: dt.date | None = None,
) -> list[StressResult]:
    """Each series' results, worst first; of every stored series if none is named.

    The scenarios are the built-in ones, those of the stored settings and `scenarios`; of two with one name
    the later counts, and `only` picks some by name. `start` and `end` limit the history that is used.
    A portfolio is stressed with what it holds now, or on `end` if that is earlier.
    """
    if level is not None and not 0.5 < level < 1:
        raise InputError(f"The level {level:g} is not between 0.5 and 1; write 99% as 0.99.")
    settings = load_settings(connection) or Settings()
    past = _StoredPast(connection, settings, start, end)
    every = {**BUILT_IN_SCENARIOS, **settings.stress, **(scenarios or {})}
    own_shocks = [each.shocks for each in (scenarios or {}).values() if each.shocks]
    refuse_unknown("scenario", only, [*every, WORST_DRAWDOWN])
    refuse_unknown("series", [*series, *(name for shocks in own_shocks for name in shocks)], past.names)
    results: list[StressResult] = []
    for name in dict.fromkeys(series or past.names):
        history = past.history(name)
        for shocks in own_shocks:
            if problems := impossible_shocks(history, shocks):
                raise InputError(f"{problems[0]}.")
        found = run_scenarios(history, every, level or headline_level(settings.levels), past.names)
        value = settings.of_series(name).value
        results += ranked([_in_money(each, value) for each in found if not only or each.scenario in only])
    return results


class _StoredPast:
    def __init__(
        self, connection: Connection, settings: Settings, start: dt.date | None, end: dt.date | None
    ) -> None:
        self._connection, self._portfolios = connection, settings.portfolios
        self._start, self._end = to_day(start or dt.date.min), to_day(end or dt.date.max)
        self._plans = Plans(settings)
        self._series = all_series(connection)
        self._units = {name: stored.unit for name, stored in self._series.items() if stored.unit}
        self.names = dict.fromkeys(sorted(self._units))

    def history(self, name: str) -> History:
        if name not in self._units:
            return History(name, "return", *_NO_DAYS)
        if name in self._portfolios:
            return self._held(name)
        inputs = load_inputs(self._connection, self._series[name].id)
        used = ~np.isnan(inputs.values) & (inputs.days >= self._start) & (inputs.days <= self._end)
        return History(name, self._units[name], inputs.days[used], inputs.values[used])

    def _held(self, name: str) -> History:
        composition = load_composition(self._connection, self._plans, name)
        market, amounts = composition.market, self._amounts(name, composition)
        if amounts is None:
            return History(
                name, composition.unit, *_NO_DAYS, conflict="some of its holdings cannot be priced"
            )
        members = [member for member, amount in amounts.items() if amount]
        days = np.unique(np.concatenate([_NO_DAYS[0], *map(market.days_of, members)]))
        held = tuple(Holding(self._member(member, market, days), amounts[member]) for member in members)
        if not held:
            return History(name, composition.unit, *_NO_DAYS, conflict="it holds nothing")
        return held_throughout(name, composition.unit, held, composition.conflict)

    def _amounts(self, name: str, composition: Composition) -> dict[str, float] | None:
        schedule, last_day = composition.schedule, self._series[name].last_day
        if schedule.is_fed:
            return composition.upcoming(self._end)
        if last_day is None or self._end <= last_day:
            return schedule.on(self._start if last_day is None else self._end)
        return composition.upcoming(last_day) or schedule.on(last_day)

    def _member(self, name: str, market: Market, days: Ints) -> History:
        """In the portfolio's currency and on its calendar, with its proxy before its own first day."""
        if name in self._portfolios and market.sources_of(name) == {name}:
            return self.history(name)
        column = market.column(name, days)
        is_cash = name not in market.sources_of(name)
        moved = np.isin(days, market.days_of(name)) | (column.values != 0) | is_cash
        used = moved & column.ready & ~np.isnan(column.values) & (days >= self._start) & (days <= self._end)
        unit: Unit = "pnl" if self._units.get(name) == "pnl" else "return"
        return History(name, unit, days[used], column.values[used], rates=market.rates_of(name))


def _in_money(result: StressResult, value: float | None) -> StressResult:
    if value is None or result.loss is None or result.unit == "pnl":
        return result
    held = None if result.held_loss is None else in_money(result.held_loss, result.unit, value)
    return replace(result, loss_money=in_money(result.loss, result.unit, value), held_loss_money=held)
