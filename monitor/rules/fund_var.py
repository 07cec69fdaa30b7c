"""A series' VaR as a fund's regime wants it: at its level, over its horizon, as a share of net assets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from monitor.intake.var_lag import NEXT
from monitor.series.inputs import Inputs
from monitor.series.plan import Plan
from monitor.wording import in_money, level_text
from schemas.arrays import Bools, Floats, Ints
from schemas.batches import Unit
from schemas.events import FUND_HORIZON
from schemas.settings import REPORTED

LOWEST_LEVEL = 0.95
"""Below it, no rule lets a VaR be rescaled."""
DATES_BEFORE = 3
"""How many earlier dates a day's figure depends on."""

LONG_VAR = "var_20d"
"""The field, and the start of the input keys, of a fund's own VaR over `FUND_HORIZON`."""

_NOT_DAILY = 6
_OTHER_UNIT = 10
"""A 20-day VaR is in another unit when the one-day VaR, rescaled, differs from it by this factor."""
Obstacle = Literal["warming up", "passing", "lasting"]
"""Why there is no figure. A passing obstacle may go with the next input; a lasting one needs a person."""


@dataclass(frozen=True, slots=True)
class Basis:
    level: float
    horizon: int


@dataclass(frozen=True, slots=True)
class Figure:
    var: float | None = None
    model: str | None = None
    method: str | None = None
    note: str | None = None
    """Why there is no `var`."""
    obstacle: Obstacle | None = None
    history: float = math.inf
    """How many days our model learnt it from."""
    is_ahead: bool = True
    """Whether it was made at the day's close. A VaR sent with its own day was made at the close before."""


def nearest_level(levels: Iterable[float], wanted: float) -> float | None:
    usable = [level for level in levels if level >= min(LOWEST_LEVEL, wanted)]
    return min(usable, key=lambda level: (abs(level - wanted), level), default=None)


def model_basis(plan: Plan, wanted: Basis) -> Basis | None:
    """The models' forecasts that come nearest to those wanted."""
    level = nearest_level(plan.levels, wanted.level)
    return None if level is None else Basis(level, wanted.horizon if wanted.horizon in plan.horizons else 1)


@dataclass(frozen=True, slots=True)
class VarHistory:
    """What is stored of a series' latest days. Arrays have a row for each day of `inputs`."""

    series: str
    plan: Plan
    unit: Unit
    wanted: Basis
    inputs: Inputs
    by_model: dict[str, Floats]
    """The VaR made at each close, on the `model_basis`. The primary comes first."""
    learnt: Ints
    """How many days the series had by each close."""
    reports_from: float
    reports_long_from: float
    """The first day with a reported VaR of one day, and of twenty; infinite without any."""
    doubted: Bools

    def figure(self, row: int, use_reported: bool = True) -> Figure:
        if (np.diff(self.inputs.days[max(0, row - 2) : row + 1]) >= _NOT_DAILY).all() and row:
            return Figure(note=f"{self.series} has no daily values", obstacle="passing")
        may_report = use_reported or not self.by_model
        found = (self._reported(row) if may_report else None) or self._modelled(row)
        if may_report and self.inputs.days[row] >= self.reports_long_from:
            found = self._reported_long(row, found.var)
        value = self.plan.series.value
        if self.unit == "pnl" and value is None:
            note = f"the net assets of {self.series} are unknown; set `value` in [series.{self.series}]"
            return Figure(model=found.model, note=note, obstacle="lasting")
        if found.var is None:
            return found
        share = found.var / value if value and self.unit == "pnl" else in_money(found.var, self.unit, 1.0)
        return replace(found, var=share)

    def _reported(self, row: int) -> Figure | None:
        for prefix in (NEXT, ""):
            if (found := self._sent(row, f"{prefix}var", 1)) is None:
                continue
            if self.doubted[row]:
                note = f"the reported VaR of {self.series} seems to be in another unit than its values"
                return Figure(model=REPORTED, note=note, obstacle="passing")
            return replace(found, is_ahead=bool(prefix))
        if self.inputs.days[row] < self.reports_from:
            return None
        note = f"{self.series} reported no VaR at {level_text(LOWEST_LEVEL)} or above"
        return Figure(model=REPORTED, note=note, obstacle="passing")

    def _reported_long(self, row: int, other: float | None) -> Figure:
        """Once it has come, no rescaled figure stands in for it. That `other` only checks its unit."""
        found, what = self._sent(row, LONG_VAR, FUND_HORIZON), f"{FUND_HORIZON}-day VaR"
        if found is None or found.var is None:
            note = f"{self.series} reported no {what} at {level_text(LOWEST_LEVEL)} or above"
        elif self._is_in_other_unit(row, found.var, other):
            note = f"the reported {what} of {self.series} seems to be in another unit than its values"
        else:
            return found
        return Figure(model=REPORTED, note=note, obstacle="passing")

    def _is_in_other_unit(self, row: int, var: float, other: float | None) -> bool:
        if other and other > 0:
            return not other / _OTHER_UNIT <= var <= other * _OTHER_UNIT
        moves = np.abs(self.inputs.values[max(0, row - 2) : row + 1])
        is_small = var * _OTHER_UNIT < np.median(np.nan_to_num(moves)) * math.sqrt(self.wanted.horizon)
        return bool(is_small) or (self.unit == "return" and var >= 1)

    def _sent(self, row: int, field: str, horizon: int) -> Figure | None:
        """From that field of the day's event, at the nearest level."""
        by_level = {
            float(key.partition(":")[2]): abs(float(column[row]))
            for key, column in self.inputs.extra.items()
            if key.startswith(f"{field}:") and not math.isnan(column[row])
        }
        level = nearest_level(by_level, self.wanted.level)
        return None if level is None else self._rescaled(by_level[level], REPORTED, Basis(level, horizon))

    def _modelled(self, row: int) -> Figure:
        basis = model_basis(self.plan, self.wanted)
        if basis is None or not self.by_model:
            note = f"no model forecasts {self.series} at {level_text(LOWEST_LEVEL)} or above"
            return Figure(note=note, obstacle="passing")
        for model, var in self.by_model.items():
            if not math.isnan(var[row]):
                window = getattr(self.plan.models[model], "window", None) or math.inf
                found = self._rescaled(float(var[row]), model, basis)
                return replace(found, history=min(int(self.learnt[row]), window))
        return Figure(note=f"the models of {self.series} are warming up", obstacle="warming up")

    def _rescaled(self, var: float, model: str, basis: Basis) -> Figure:
        """By the root of time and by normal quantiles, as CESR/10-788 allows."""
        wanted, quantile = self.wanted, NormalDist().inv_cdf
        method = f"{basis.horizon}-day VaR at {level_text(basis.level)}"
        if basis.horizon != wanted.horizon:
            var *= math.sqrt(wanted.horizon / basis.horizon)
            method += f", times the root of {wanted.horizon / basis.horizon:g}"
        if basis.level != wanted.level:
            var *= quantile(wanted.level) / quantile(basis.level)
            method += f", rescaled to {level_text(wanted.level)} by normal quantiles"
        return Figure(var, model, method)
