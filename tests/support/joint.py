"""Simulated members, and ways to drive a joint model with them."""

import numpy as np

from monitor.models.base import Forecasts, Target, Window
from monitor.portfolio.registry import build_joint_model

LEVELS = (0.99, 0.975, 0.95)
ROWS = ("var", "es", "volatility", "components", "component_errors")


def garch_members(days, correlation, seed=0, nu=6):
    """Student-t GARCH(1,1) returns of about 1% a day, [day, member]."""
    rng = np.random.default_rng(seed)
    normal = rng.standard_normal((days, len(correlation))) @ np.linalg.cholesky(correlation).T
    shocks = normal * np.sqrt((nu - 2) / rng.chisquare(nu, (days, 1)))
    variance, returns = np.full(len(correlation), 1e-4), np.empty_like(shocks)
    for day, shock in enumerate(shocks):
        returns[day] = np.sqrt(variance) * shock
        variance = 4e-6 + 0.09 * returns[day] ** 2 + 0.87 * variance
    return returns + 3e-4


def three_members(days, seed=0):
    return garch_members(days, [[1, 0.3, 0.7], [0.3, 1, -0.3], [0.7, -0.3, 1]], seed)


def target_for(count, horizons=(1,), series="book", levels=LEVELS):
    return Target(series, "joint", "return", levels, horizons, tuple("ABCDEFGH"[:count]))


def window_of(members, weights, start=0, stop=None, lookback=None):
    """New days [start, stop) behind the seen ones. `weights` are constant, or one row for each day."""
    stop = len(members) if stop is None else stop
    weights = np.broadcast_to(np.array(weights, float), (len(members) + 1, members.shape[1]))
    rows = slice(0 if lookback is None else max(0, start - lookback), stop)
    values = (members * weights[:-1]).sum(axis=1)
    days = 14_000 + np.arange(len(members))
    window = Window(
        days[rows], values[rows], start - rows.start, start, members[rows], weights[start : stop + 1]
    )
    for array in (window.days, window.values, window.members):
        array.flags.writeable = False
    return window


def forecast(settings, members, weights, **target):
    model = build_joint_model(settings, target_for(members.shape[1], **target))
    return model.advance(window_of(members, weights))


def forecast_in_pieces(settings, members, weights, cuts, reload, **target):
    """With no more past than the model asks for, and if `reload` with a new model for each piece."""

    def build():
        return build_joint_model(settings, target_for(members.shape[1], **target))

    model, pieces = build(), []
    for start, stop in zip([0, *cuts], [*cuts, len(members)], strict=True):
        if reload and start:
            state, model = model.save(), build()
            model.load(state)
        pieces.append(model.advance(window_of(members, weights, start, stop, model.lookback)))
    joined = {
        name: np.concatenate([*(getattr(each, name)[:-1] for each in pieces), getattr(pieces[-1], name)[-1:]])
        for name in ROWS
        if getattr(pieces[0], name) is not None
    }
    pit = np.concatenate([each.pit for each in pieces])
    return Forecasts(**joined, pit=pit, fits=[fit for each in pieces for fit in each.fits])
