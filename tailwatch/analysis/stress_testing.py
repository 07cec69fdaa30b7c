"""Stress tests on stored data, for the command line, the dashboard, the report and the Python API."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from monitor.portfolio.adding import unit_conflict, unit_of_sum
from monitor.portfolio.composition import Schedule
from monitor.portfolio.history import History, Holding, held_throughout
from monitor.portfolio.stress import StressResult, impossible_shocks, ranked, run_scenarios
from monitor.series.plan import headline_level
from monitor.store.database import Connection
from monitor.store.inputs import load_inputs
from monitor.store.series import all_series
from monitor.store.settings import load_settings
from monitor.suggestions import refuse_unknown
from monitor.wording import in_money
from schemas.arrays import to_day
from schemas.errors import InputError
from schemas.portfolios import PortfolioSettings
from schemas.settings import Settings
from schemas.stress import BUILT_IN_SCENARIOS, WORST_DRAWDOWN, Scenario

__all__ = ["StressResult", "stress_test"]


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
    A portfolio is stressed with what it holds on its last day, or on `end` if that is earlier.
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
        self._series = all_series(connection)
        self._units = {name: stored.unit for name, stored in self._series.items() if stored.unit}
        self.names = dict.fromkeys(sorted(self._units))

    def history(self, name: str) -> History:
        if name not in self._units:
            return History(name, "return", np.empty(0, np.int64), np.empty(0))
        if name in self._portfolios:
            return self._held(name, self._portfolios[name])
        inputs = load_inputs(self._connection, self._series[name].id)
        used = ~np.isnan(inputs.values) & (inputs.days >= self._start) & (inputs.days <= self._end)
        return History(name, self._units[name], inputs.days[used], inputs.values[used])

    def _held(self, name: str, portfolio: PortfolioSettings) -> History:
        last_day = self._series[name].last_day
        weights = Schedule(portfolio).on(min(self._end, self._start if last_day is None else last_day))
        held = tuple(Holding(self.history(member), weight) for member, weight in weights.items() if weight)
        units = {member: self._units[member] for member in portfolio.all_members if member in self._units}
        return held_throughout(name, unit_of_sum(portfolio, units), held, unit_conflict(portfolio, units))


def _in_money(result: StressResult, value: float | None) -> StressResult:
    if value is None or result.loss is None or result.unit == "pnl":
        return result
    return replace(result, loss_money=in_money(result.loss, result.unit, value))
