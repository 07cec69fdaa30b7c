"""Builds the model that a `[models.NAME]` table describes."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from monitor.models.base import SeriesModel, Target
from monitor.models.blend import Blend
from monitor.models.block_maxima import BlockMaximaTail
from monitor.models.distributions import Normal, StudentT
from monitor.models.filtered import ClosedForm, FittedModel, FixedModel
from monitor.models.filters import EwmaFilter, NoFilter, WindowFilter
from monitor.models.garch.filter import GarchFilter, estimator_of
from monitor.models.garch.selection import selector_of
from monitor.models.garch.spec import GarchSpec
from monitor.models.historical import HistoricalModel, ScaledHistoricalModel
from monitor.models.monte_carlo import Simulation
from monitor.models.peaks import ParetoTail
from monitor.models.scaling import Grid, grid_of
from monitor.models.shapes import ShapeTail
from monitor.models.tails import EmpiricalTail, JointTail, Tail
from monitor.models.windows import Span
from schemas import models


def build_model(settings: models.ModelSettings, target: Target) -> SeriesModel:
    return BUILDERS[type(settings)](settings, target)


@lru_cache(maxsize=256)
def _fixed_shape(distribution: Normal | StudentT, grid: Grid) -> ClosedForm:
    """Priced once for all series."""
    return ClosedForm(distribution, grid)


def _gaussian(settings: models.Gaussian, target: Target) -> SeriesModel:
    span, grid = Span.of(settings), grid_of(target)
    return FixedModel(WindowFilter(span, grid.horizons), _fixed_shape(Normal(), grid), span.lookback)


def _student_t(settings: models.StudentT, target: Target) -> SeriesModel:
    span, grid = Span.of(settings, settings.refit_every), grid_of(target)
    filter_ = WindowFilter(span, grid.horizons)
    if settings.nu is None:
        return FittedModel(filter_, ShapeTail("t"), grid, span)
    return FixedModel(filter_, _fixed_shape(StudentT(settings.nu), grid), span.lookback)


def _ewma(settings: models.Ewma, target: Target) -> SeriesModel:
    if settings.tail == "empirical":
        return ScaledHistoricalModel(settings, target)
    grid = grid_of(target)
    filter_ = EwmaFilter(settings.decay, settings.warmup, grid.horizons)
    if settings.tail == "normal":
        return FixedModel(filter_, _fixed_shape(Normal(), grid), settings.warmup)
    tail = _peaks(settings.threshold, None, target) if settings.tail == "evt" else ShapeTail(settings.tail)
    return FittedModel(filter_, tail, grid, Span.of(settings, settings.refit_every))


def _garch(name: models.FilterName) -> Callable[[models.GarchFamily, Target], SeriesModel]:
    def build(settings: models.GarchFamily, target: Target) -> SeriesModel:
        # Under a tail that is read from the residuals, the filter is a normal quasi-likelihood fit.
        shape: models.ShapeName = "normal"
        tail: Tail
        if settings.tail == "empirical":
            tail = EmpiricalTail()
        elif settings.tail == "evt":
            tail = _peaks(settings.threshold, None, target)
        else:
            shape, tail = settings.tail, JointTail()
        spec = GarchSpec(name, shape, settings.p, settings.q, settings.presample == "mean-square")
        grid = grid_of(target)
        filter_ = GarchFilter(estimator_of(spec), grid.horizons, settings.scaling == "daily")
        return FittedModel(filter_, tail, grid, Span.of(settings, settings.refit_every))

    return build


def _auto(settings: models.Auto, target: Target) -> SeriesModel:
    span, grid = Span.of(settings, settings.refit_every), grid_of(target)
    return FittedModel(GarchFilter(selector_of(settings), grid.horizons), JointTail(), grid, span)


def _evt(settings: models.Evt, target: Target) -> SeriesModel:
    span, grid = Span.of(settings, settings.refit_every), grid_of(target)
    peaks = _peaks(settings.threshold, settings.threshold_loss, target)
    tail = peaks if settings.extremes == "peaks" else BlockMaximaTail(settings.block)
    return FittedModel(NoFilter(span, grid.horizons), tail, grid, span)


def _monte_carlo(settings: models.MonteCarlo, target: Target) -> SeriesModel:
    span, grid = Span.of(settings, settings.refit_every), grid_of(target)
    simulation = Simulation(settings.paths, target)
    if settings.volatility == "constant":
        return FixedModel(WindowFilter(span, grid.horizons), simulation, span.lookback)
    if settings.volatility == "ewma":
        return FixedModel(
            EwmaFilter(settings.decay, settings.warmup, grid.horizons), simulation, settings.warmup
        )
    filter_ = GarchFilter(estimator_of(GarchSpec(settings.volatility)), grid.horizons)
    return FittedModel(filter_, JointTail(), grid, span, lambda _distribution, _grid: simulation)


def _recommended(settings: models.Recommended, target: Target) -> SeriesModel:
    return Blend([build_model(member, target) for member in _members(settings)], target)


@lru_cache(maxsize=256)
def _members(settings: models.Recommended) -> tuple[models.ModelSettings, ...]:
    return settings.members


def _peaks(quantile: float, loss: float | None, target: Target) -> Tail:
    return ParetoTail(quantile, loss, widest=1 - min(target.levels))


BUILDERS: dict[type[models.ModelSection], Callable[[Any, Target], SeriesModel]] = {
    models.Historical: HistoricalModel,
    models.Gaussian: _gaussian,
    models.StudentT: _student_t,
    models.Ewma: _ewma,
    models.Garch: _garch("garch"),
    models.Gjr: _garch("gjr"),
    models.Egarch: _garch("egarch"),
    models.Auto: _auto,
    models.Evt: _evt,
    models.MonteCarlo: _monte_carlo,
    models.Recommended: _recommended,
}
