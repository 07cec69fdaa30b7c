"""Forecasts simulated from a D-vine copula, static or score-driven.

One set of random numbers serves from one estimation to the next, so VaR moves with the model and not
with the draws. It is seeded from the series, the model and the estimation's day, and is never saved.
"""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from monitor.models.base import Forecasts, Target
from monitor.models.distributions import Distribution
from monitor.models.filters import Estimate
from monitor.models.state import pack, unpack
from monitor.portfolio.dependence import Stretch, covariance_parts, spread
from monitor.portfolio.dvine import Edge, choose_order, fit_edges
from monitor.portfolio.elliptical import across
from monitor.portfolio.pairs import clipped
from monitor.portfolio.simulated_tail import simulated_tail
from monitor.portfolio.vine_library import require_vines
from monitor.portfolio.vine_sampling import SCORES, draw, look_up, tabulate
from schemas.arrays import Floats
from schemas.joint_models import OnVine


class VineDependence:
    simulated = True

    def __init__(self, settings: OnVine, target: Target) -> None:
        require_vines(target.series, target.model)
        self._settings, self._target = settings, target
        self._order: list[int] = []
        self._edges: list[Edge] = []
        self._day = 0
        self._sampler: _Sampler | None = None

    def refit(self, residuals: Floats, shapes: Sequence[Distribution], day: int) -> Estimate:
        uniforms = _uniforms(residuals, shapes)
        self._order = self._order or choose_order(uniforms)
        self._edges, loglik = fit_edges(uniforms[:, self._order], self._settings)
        self._day, self._sampler = day, None
        names = [self._target.members[member] for member in self._order]
        cards = [_edge_card(edge, names) for edge in self._edges]
        parameters = {
            f"{','.join(card['members'])}.{key}": value
            for card in cards
            for key, value in (card["parameters"] | card.get("gas", {})).items()
        }
        vine = {"order": names, "edges": cards, "simulations": self._settings.simulations}
        return Estimate(parameters, loglik, card={"vine": vine})

    def run(self, stretch: Stretch, shapes: Sequence[Distribution]) -> Forecasts:
        target, (rows, members) = self._target, stretch.exposures.shape
        if self._sampler is None:
            self._sampler = _Sampler(self._random_scores(), self._order, self._edges, shapes)
        paths = self._gas_paths(stretch.residuals, shapes)
        var, volatility, pit = np.empty((rows, len(target.levels))), np.empty(rows), np.empty(rows - 1)
        components, errors = np.empty((2, rows, len(target.levels), members))
        spreads, mean = np.ones((rows, len(target.horizons))), across(stretch.means)
        for row, exposures in enumerate(stretch.exposures):
            for index, path in paths.items():
                self._edges[index] = replace(self._edges[index], f=float(path[row]))
            self._sampler.move_to(self._edges)
            tail = simulated_tail(self._sampler.shocks, exposures, target.levels)
            var[row], components[row], errors[row] = tail.var, tail.components, tail.errors
            volatility[row] = tail.outcomes.std()
            if row < len(pit):
                pit[row] = tail.pit(stretch.realized[row] - mean[row])
            if target.horizons != (1,):
                correlation = self._sampler.correlation()
                one_day = covariance_parts(exposures, correlation)
                longer = covariance_parts(stretch.horizon_exposures[row], correlation)
                spreads[row] = [spread(one_day, longer[i], days) for i, days in enumerate(target.horizons)]
        drift = (mean[:, None] * np.array(target.horizons))[:, :, None]
        return Forecasts(
            var=spreads[:, :, None] * var[:, None, :] - drift + 0.0,
            es=spreads[:, :, None] * np.maximum(across(components), var)[:, None, :] - drift + 0.0,
            volatility=volatility,
            pit=pit,
            components=components - stretch.means[:, None, :] + 0.0,
            component_errors=errors,
        )

    def save(self) -> bytes:
        return pack((self._day, self._order, self._edges))

    def load(self, state: bytes) -> None:
        self._day, self._order, self._edges = unpack(state, tuple[int, list[int], list[Edge]])
        self._sampler = None

    def _random_scores(self) -> Floats:
        name = pack((self._target.series, self._target.model, self._day))[1:]
        seed = int.from_bytes(hashlib.sha256(name).digest()[:16])
        size = (len(self._order), self._settings.simulations)
        return np.random.Generator(np.random.PCG64(seed)).standard_normal(size)

    def _gas_paths(self, residuals: Floats, shapes: Sequence[Distribution]) -> dict[int, Floats]:
        uniforms = _uniforms(residuals, shapes).T[self._order]
        return {
            index: edge.gas.path(uniforms[edge.left], uniforms[edge.right], edge.f)
            for index, edge in enumerate(self._edges)
            if edge.gas
        }


class _Sampler:
    """The members' simulated residuals under the vine, drawn again when an edge moves."""

    def __init__(
        self, scores: Floats, order: list[int], edges: list[Edge], shapes: Sequence[Distribution]
    ) -> None:
        self._scores, self._places = scores, np.argsort(order)
        self._margins = [shape.quantile(special.ndtr(SCORES)) for shape in shapes]
        self._edges = list(edges)
        self._correlation: Floats | None = None
        self._tables = [tabulate(edge.current) for edge in edges]
        self._draw()

    def move_to(self, edges: list[Edge]) -> None:
        moved = [index for index, edge in enumerate(edges) if edge.f != self._edges[index].f]
        for index in moved:
            self._edges[index], self._tables[index] = edges[index], tabulate(edges[index].current)
        if moved:
            self._draw()

    def correlation(self) -> Floats:
        if self._correlation is None:
            # Not a matrix product, whose last bits can depend on the number of BLAS threads.
            moments = np.einsum("in,jn->ij", self.shocks, self.shocks)
            self._correlation = moments / np.sqrt(np.outer(moments.diagonal(), moments.diagonal()))
        return self._correlation

    def _draw(self) -> None:
        scores = draw(self._scores, self._edges, self._tables)
        self.shocks = np.array(
            [look_up(scores[i], table) for i, table in zip(self._places, self._margins, strict=True)]
        )
        self._correlation = None


def _uniforms(residuals: Floats, shapes: Sequence[Distribution]) -> Floats:
    return clipped(np.column_stack([shape.cdf(z) for shape, z in zip(shapes, residuals.T, strict=True)]))


def _edge_card(edge: Edge, names: list[str]) -> dict[str, Any]:
    card = {
        "tree": edge.right - edge.left,
        "members": [names[edge.left], names[edge.right]],
        "given": names[edge.left + 1 : edge.right],
        "family": edge.pair.family,
        "rotation": edge.pair.rotation,
        "parameters": edge.pair.parameters,
        "tau": float(edge.pair.bicop().tau),
    }
    if edge.gas:
        card["gas"] = {
            "omega": edge.gas.omega,
            "a": edge.gas.a,
            "b": edge.gas.b,
            "next_rho": math.tanh(edge.f),
        }
    return card
