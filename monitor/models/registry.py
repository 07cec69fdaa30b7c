"""Builds the model that a `[models.NAME]` table describes."""

from collections.abc import Callable
from typing import Any

from monitor.models.base import Model, Target
from monitor.models.distributions import Normal
from monitor.models.filtered import FixedModel
from monitor.models.filters import EwmaFilter, WindowFilter
from monitor.models.historical import HistoricalModel, ScaledHistoricalModel
from monitor.models.scaling import Grid
from monitor.models.windows import Span
from schemas import models


def build_model(settings: models.ModelSettings, target: Target) -> Model:
    return BUILDERS[type(settings)](settings, target)


def _gaussian(settings: models.Gaussian, target: Target) -> Model:
    span, grid = Span.of(settings), Grid(target)
    return FixedModel(WindowFilter(span, grid.horizons), Normal(), grid, span.lookback)


def _ewma(settings: models.Ewma, target: Target) -> Model:
    if settings.tail == "empirical":
        return ScaledHistoricalModel(settings, target)
    grid = Grid(target)
    return FixedModel(
        EwmaFilter(settings.decay, settings.warmup, grid.horizons), Normal(), grid, settings.warmup
    )


BUILDERS: dict[type[models.ModelSection], Callable[[Any, Target], Model]] = {
    models.Historical: HistoricalModel,
    models.Gaussian: _gaussian,
    models.Ewma: _ewma,
}
