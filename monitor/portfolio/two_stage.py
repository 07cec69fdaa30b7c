"""A joint model in two stages: a GARCH model of each member, then the dependence of their residuals."""

import numpy as np

from monitor.models.base import Fit, Forecasts, Target, Window
from monitor.models.distributions import Distribution, parametric
from monitor.models.filters import Estimate
from monitor.models.garch.filter import GarchFilter, estimator_of
from monitor.models.garch.spec import GarchSpec
from monitor.models.scaling import MAX_RESIDUAL, Grid, standardize
from monitor.models.state import pack, unpack
from monitor.models.windows import Span
from monitor.portfolio.covariance import holdings_of
from monitor.portfolio.dependence import Dependence, Stretch
from schemas.arrays import Floats
from schemas.joint_models import OnGarch


class TwoStageModel:
    """Members are fitted just as, and just when, a single-series model with the same settings is."""

    def __init__(self, settings: OnGarch, target: Target, dependence: Dependence) -> None:
        self._settings, self._target, self._dependence = settings, target, dependence
        self._span = Span.of(settings, settings.refit_every)
        estimator = estimator_of(GarchSpec(settings.volatility, settings.tail))
        self._filters = [GarchFilter(estimator, Grid(target).horizons) for _ in target.members]
        self._marginals: list[dict[str, float]] = []
        self.lookback = None if settings.expanding else settings.window

    def advance(self, window: Window) -> Forecasts:
        members, weights = holdings_of(window)
        columns = [column.copy() for column in members.T]
        out = self._blank(window.new)
        start, offset = window.start, window.start - window.seen
        for count in self._span.refits(window.seen, window.seen + window.new):
            stop = offset + count
            self._forecast(out, window, columns, weights, start, stop)
            samples = [self._span.sample(column, stop, count) for column in columns]
            out.fits.append(
                self._refit(samples, weights[stop - window.start - 1], int(window.days[stop - 1]))
            )
            start = stop
        self._forecast(out, window, columns, weights, start, len(members))
        return out

    def save(self) -> bytes:
        return pack((self._marginals, [each.save() for each in self._filters], self._dependence.save()))

    def load(self, state: bytes) -> None:
        self._marginals, filters, dependence = unpack(
            state, tuple[list[dict[str, float]], list[bytes], bytes]
        )
        for each, saved in zip(self._filters, filters, strict=True):
            each.load(saved)
        self._dependence.load(dependence)

    @property
    def _shapes(self) -> list[Distribution]:
        return [parametric(parameters) for parameters in self._marginals]

    def _blank(self, new: int) -> Forecasts:
        target = self._target
        grid = np.full((new + 1, len(target.horizons), len(target.levels)), np.nan)
        parts = np.full((new + 1, len(target.levels), len(target.members)), np.nan)
        out = Forecasts(grid, grid.copy(), np.full(new + 1, np.nan), np.full(new, np.nan), [], parts)
        if self._dependence.simulated:
            out.component_errors = parts.copy()
        else:
            out.var_components = parts.copy()
        return out

    def _forecast(
        self, out: Forecasts, window: Window, columns: list[Floats], weights: Floats, start: int, stop: int
    ) -> None:
        """Fill the rows of days [start, stop] and learn all but the last, whose row a new fit may replace."""
        if not self._marginals:
            return
        rows = slice(start - window.start, stop - window.start + 1)
        moments, residuals = [], []
        for each, column in zip(self._filters, columns, strict=True):
            moments.append(each.run(column[:stop], start, window.seen + rows.start))
            residuals.append(
                standardize(column[start:stop], moments[-1].mean, moments[-1].scale, MAX_RESIDUAL)
            )
        stretch = Stretch(
            means=weights[rows] * np.column_stack([each.mean for each in moments]),
            exposures=weights[rows] * np.column_stack([each.scale for each in moments]),
            horizon_exposures=weights[rows, None] * np.stack([each.scales for each in moments], axis=-1),
            residuals=np.column_stack(residuals),
            realized=window.outcomes[rows.start : rows.stop - 1],
        )
        found = self._dependence.run(stretch, self._shapes)
        out.var[rows], out.es[rows], out.volatility[rows] = found.var, found.es, found.volatility
        out.pit[rows.start : rows.stop - 1] = found.pit
        for whole, part in (
            (out.components, found.components),
            (out.component_errors, found.component_errors),
            (out.var_components, found.var_components),
        ):
            if whole is not None:
                whole[rows] = part

    def _refit(self, samples: list[Floats], weights: Floats, day: int) -> Fit:
        estimates = [each.refit(sample) for each, sample in zip(self._filters, samples, strict=True)]
        self._marginals = [each.parameters for each in estimates]
        moves = np.array([np.ptp(sample) > 0 for sample in samples])
        residuals = [each.residuals(sample) for each, sample in zip(self._filters, samples, strict=True)]
        joint = self._dependence.refit(np.column_stack(residuals) * moves, self._shapes, day)
        marginals = dict(zip(self._target.members, estimates, strict=True))
        own = {
            f"{name}.{key}": value
            for name, each in marginals.items()
            for key, value in each.parameters.items()
        }
        # Cash has nothing to fit, and a member that is not held moves no figure.
        matters = (moves & (weights != 0)).tolist()
        return Fit(
            day,
            joint.parameters | own,
            joint.loglik,
            all(each.accepted for each, counts in zip(estimates, matters, strict=True) if counts),
            "; ".join(f"{name}: {each.reason}" for name, each in marginals.items() if each.reason) or None,
            self._card(len(samples[0]), marginals, joint),
        )

    def _card(self, observations: int, marginals: dict[str, Estimate], joint: Estimate) -> dict[str, object]:
        settings = self._settings
        return {
            "method": settings.__struct_config__.tag,
            "members": list(marginals),
            "observations": observations,
            "volatility": settings.volatility,
            "tail": settings.tail,
            "marginals": {
                name: {
                    "parameters": each.parameters,
                    "loglik": each.loglik,
                    "accepted": each.accepted,
                    "reason": each.reason,
                }
                for name, each in marginals.items()
            },
            **(joint.card or {}),
        }
