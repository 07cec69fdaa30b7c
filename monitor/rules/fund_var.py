"""A series' VaR as a fund's regime wants it: at its level, over its horizon, as a share of net assets."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Literal

import numpy as np

from monitor.intake.var_lag import NEXT
from monitor.series.inputs import Inputs, var_key, var_level
from monitor.series.plan import Plan
from monitor.wording import in_money, level_text
from schemas.arrays import Bools, Floats, Ints
from schemas.batches import Unit
from schemas.settings import REPORTED

LOWEST_LEVEL = 0.95
"""Below it, no rule lets a VaR be rescaled."""
DATES_BEFORE = 3
"""How many earlier dates a day's figure depends on."""

_NOT_DAILY = 6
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
    doubted: Bools

    def figure(self, row: int, use_reported: bool = True) -> Figure:
        if (np.diff(self.inputs.days[max(0, row - 2) : row + 1]) >= _NOT_DAILY).all() and row:
            return Figure(note=f"{self.series} has no daily values", obstacle="passing")
        found = self._reported(row) if use_reported or not self.by_model else None
        found = found or self._modelled(row)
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
            levels = [
                level
                for key, column in self.inputs.extra.items()
                if key.startswith(prefix) and (level := var_level(key[len(prefix) :])) and column[row] >= 0
            ]
            if (level := nearest_level(levels, self.wanted.level)) is None:
                continue
            if self.doubted[row]:
                note = f"the reported VaR of {self.series} seems to be in another unit than its values"
                return Figure(model=REPORTED, note=note, obstacle="passing")
            var = float(self.inputs.extra[prefix + var_key(level)][row])
            return replace(self._rescaled(var, REPORTED, Basis(level, 1)), is_ahead=bool(prefix))
        if self.inputs.days[row] < self.reports_from:
            return None
        note = f"{self.series} reported no VaR at {level_text(LOWEST_LEVEL)} or above"
        return Figure(model=REPORTED, note=note, obstacle="passing")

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
            var *= math.sqrt(wanted.horizon)
            method += f", times the root of {wanted.horizon}"
        if basis.level != wanted.level:
            var *= quantile(wanted.level) / quantile(basis.level)
            method += f", rescaled to {level_text(wanted.level)} by normal quantiles"
        return Figure(var, model, method)
