"""Runs a model over an array, as the step would."""

import itertools

import msgspec
import numpy as np

from monitor.models.base import Forecasts, Target, Window
from monitor.models.registry import build_model
from schemas.models import ModelSettings

LEVELS = (0.99, 0.975)


def settings_of(**table):
    return msgspec.convert(table, ModelSettings)


def target(unit="return", levels=LEVELS, horizons=(1,), series="SPX"):
    return Target(series, "mine", unit, levels, horizons)


def forecast(settings, values, **options):
    values = np.asarray(values, dtype=float)
    return build_model(settings, target(**options)).advance(Window(np.arange(len(values)), values, 0, 0))


def forecast_in_pieces(settings, values, cuts, *, restart, **options):
    """Each window holds no more than the model's lookback. With `restart`, a new model loads the state."""
    model, pieces = build_model(settings, target(**options)), []
    for start, stop in itertools.pairwise([0, *cuts, len(values)]):
        low = 0 if model.lookback is None else max(start - model.lookback, 0)
        pieces.append(model.advance(Window(np.arange(low, stop), values[low:stop], start - low, start)))
        if restart:
            state, model = model.save(), build_model(settings, target(**options))
            model.load(state)
    for before, after in itertools.pairwise(pieces):
        np.testing.assert_array_equal(before.var[-1], after.var[0])
    rows = [
        np.concatenate([*(getattr(piece, name)[:-1] for piece in pieces), getattr(pieces[-1], name)[-1:]])
        for name in ("var", "es", "volatility")
    ]
    pit = np.concatenate([piece.pit for piece in pieces])
    return Forecasts(*rows, pit, [fit for piece in pieces for fit in piece.fits])
