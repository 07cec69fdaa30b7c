"""Stress scenarios on one series or portfolio: past periods, worst windows and shocks, ranked by loss."""

import datetime as dt
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from monitor.portfolio.history import History
from monitor.wording import counted, period_name
from schemas.arrays import Floats, to_date, to_day
from schemas.batches import Unit
from schemas.stress import WORST_DRAWDOWN, Scenario

Kind = Literal["period", "worst", "shock"]


@dataclass(frozen=True, slots=True)
class StressResult:
    """Figures are positive for a loss, in the series' unit, and None where the scenario has none."""

    series: str
    scenario: str
    kind: Kind
    unit: Unit
    coverage: Literal["full", "partial", "none"] = "full"
    rank: int | None = None
    """1 for the series' greatest loss."""
    start: dt.date | None = None
    end: dt.date | None = None
    """The first and last day that count; the days asked for where none do."""
    days: int | None = None
    loss: float | None = None
    """For a portfolio, with its holdings brought back to the same amounts every day."""
    loss_money: float | None = None
    """The loss on the series' `value`, where the settings give one."""
    drawdown: float | None = None
    level: float | None = None
    var: float | None = None
    es: float | None = None
    """One-day historical VaR and ES of the scenario's days."""
    members: dict[str, float] = field(default_factory=dict)
    """For a portfolio, each member's part of the loss, largest first. The parts sum to the loss."""
    note: str | None = None
    held_loss: float | None = None
    """For a portfolio, the loss over the same days if its holdings are left alone."""
    held_loss_money: float | None = None
    period: str = "day"
    """What one row of the series spans, and so what `days` counts: a day, a week or a month."""


def run_scenarios(
    history: History, scenarios: Mapping[str, Scenario], level: float, known: Collection[str]
) -> list[StressResult]:
    """Worst first. Shocks to other series, all of them `known`, have no bearing here and are left out."""
    results = [] if WORST_DRAWDOWN in scenarios else [_worst_drawdown(history, level)]
    for name, scenario in scenarios.items():
        if scenario.start and scenario.end:
            results.append(_period(history, name, scenario.start, scenario.end, level))
        elif scenario.worst_days:
            results.append(_worst_window(history, name, scenario.worst_days, level))
        elif scenario.shocks and any(key in history.names or key not in known for key in scenario.shocks):
            results.append(_shock(history, name, scenario.shocks, known))
    period = period_name(history.days.tolist())
    return ranked([replace(each, period=period) for each in results])


def ranked(results: list[StressResult]) -> list[StressResult]:
    order = sorted(results, key=lambda each: (math.inf if each.loss is None else -each.loss, each.scenario))
    return [replace(each, rank=None if each.loss is None else rank) for rank, each in enumerate(order, 1)]


def _begun(history: History, name: str, kind: Kind, missing: str | None) -> StressResult:
    note = history.conflict or missing
    return StressResult(history.name, name, kind, history.unit, "partial" if note else "full", note=note)


def _uncovered(result: StressResult, reason: str) -> StressResult:
    """A note that is there already names the cause more closely."""
    return replace(result, coverage="none", note=result.note or reason)


def _period(history: History, name: str, start: dt.date, end: dt.date, level: float) -> StressResult:
    first, stop = np.searchsorted(history.days, [to_day(start), to_day(end) + 1]).tolist()
    result = _begun(history, name, "period", history.missing(to_day(start), to_day(end)))
    if first == stop:
        return replace(_uncovered(result, "no day in this period"), start=start, end=end)
    return _measured(result, history, slice(first, stop), level)


def _worst_window(history: History, name: str, length: int, level: float) -> StressResult:
    result = _begun(history, name, "worst", history.unshared())
    if len(history.days) < length:
        return _uncovered(
            result, f"only {counted(len(history.days), period_name(history.days.tolist()))} of data"
        )
    path = _path(history.values, history.unit)
    first = int(np.argmin(path[length:] - path[:-length]))
    return _measured(result, history, slice(first, first + length), level)


def _worst_drawdown(history: History, level: float) -> StressResult:
    """From a peak to a trough; the worst single day where the series never fell."""
    result = _begun(history, WORST_DRAWDOWN, "worst", history.unshared())
    if not len(history.days):
        return _uncovered(result, "no data")
    path = _path(history.values, history.unit)
    stop = 1 + int(np.argmin(path[1:] - np.maximum.accumulate(path)[:-1]))
    first = stop - 1 - int(np.argmax(path[stop - 1 :: -1]))
    return _measured(result, history, slice(first, stop), level)


def _path(values: Floats, unit: Unit) -> Floats:
    """The running total from 0, on a scale where days add up."""
    steps = np.log(np.maximum(1 + values, 1e-300)) if unit == "return" else values
    return np.concatenate([[0.0], np.cumsum(steps)])


def _measured(result: StressResult, history: History, rows: slice, level: float) -> StressResult:
    days, values = history.days[rows], history.values[rows]
    # What a day's value counts for: the capital it acts on. Nothing comes back after a total loss.
    stakes = np.ones(len(values))
    if history.unit == "return":
        stakes[1:] = np.cumprod(np.maximum(1 + values[:-1], 0))
    gains = np.concatenate([[0.0], np.cumsum(stakes * values)])
    peaks = np.maximum.accumulate(gains)
    falls = (peaks - gains) / (1 + peaks if history.unit == "return" else 1)
    tail = len(values) * (1 - level)
    parts = {held.member.name: -float(np.sum(stakes * held.values_on(days))) for held in history.holdings}
    return replace(
        result,
        start=to_date(days[0]),
        end=to_date(days[-1]),
        days=len(days),
        loss=0.0 - float(gains[-1]),
        drawdown=float(falls.max()),
        level=level,
        var=0.0 - float(np.quantile(values, 1 - level)),
        es=0.0 - float(np.sum(np.sort(values) * (np.clip(tail - np.arange(len(values)), 0, 1) / tail))),
        members=_largest_first(parts),
        held_loss=0.0 - history.gain_held(days) if history.holdings else None,
    )


def _shock(history: History, name: str, shocks: Mapping[str, float], known: Collection[str]) -> StressResult:
    result = StressResult(history.name, name, "shock", history.unit)
    problems = [
        f"no series is named {key}" for key in shocks if key not in known and key not in history.names
    ]
    problems += [history.conflict] if history.conflict else impossible_shocks(history, shocks)
    if problems:
        return replace(result, coverage="none", note="; ".join(dict.fromkeys(problems)))
    move = _move(history, shocks)
    held = () if history.name in shocks else history.holdings
    return replace(
        result,
        loss=0.0 - (math.log1p(move) if history.unit == "log_return" else move),
        held_loss=0.0 - move if history.holdings else None,
        members=_largest_first(
            {each.member.name: -each.weight * _move(each.member, shocks) for each in held}
        ),
    )


def impossible_shocks(history: History, shocks: Mapping[str, float]) -> list[str]:
    """Why some of the shocks cannot be returns of the series that they name."""
    shock = shocks.get(history.name, 0.0)
    if history.unit != "pnl" and (shock < -1 or (shock == -1 and history.unit == "log_return")):
        return [f"{history.name} cannot fall by {-shock:.0%}; write a fall of 20% as -0.2"]
    if ruined := [leg.series for leg in history.rates if shocks.get(leg.series, 0.0) <= -1]:
        return [f"the exchange rate {ruined[0]} cannot fall by 100% or more; write a fall of 20% as -0.2"]
    return [problem for held in history.holdings for problem in impossible_shocks(held.member, shocks)]


def _move(history: History, shocks: Mapping[str, float]) -> float:
    """A series' own shock if it has one, else what the shocks do to its members; then its currency's."""
    move = shocks.get(history.name)
    if move is None:
        move = math.fsum(held.weight * _move(held.member, shocks) for held in history.holdings)
    rate = math.prod(
        (1 + shocks.get(leg.series, 0.0)) ** (-1 if leg.is_inverse else 1) for leg in history.rates
    )
    return move * rate + (0.0 if history.unit == "pnl" else rate - 1)


def _largest_first(parts: dict[str, float]) -> dict[str, float]:
    return {name: part + 0.0 for name, part in sorted(parts.items(), key=lambda item: -item[1])}
