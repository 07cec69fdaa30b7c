"""A D-vine copula: the members in a row, and a pair copula for each two, given those between them."""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from monitor.portfolio.gas import Gas, fit_gas
from monitor.portfolio.pairs import Pair, conditionals, kendall_tau, select_pair
from schemas.arrays import Floats
from schemas.joint_models import GasVine, OnVine


@dataclass(frozen=True, slots=True)
class Edge:
    """The copula of the members at places `left` and `right` of the order."""

    left: int
    right: int
    pair: Pair
    gas: Gas | None = None
    f: float = 0.0
    """With `gas`, the transformed correlation for the next day."""

    @property
    def current(self) -> Pair:
        return replace(self.pair, theta=math.tanh(self.f)) if self.gas else self.pair


def places(members: int, trees: int | None) -> list[tuple[int, int]]:
    """(left, right) of every edge, tree by tree."""
    depth = min(members - 1, trees or members)
    return [(left, left + tree) for tree in range(1, depth + 1) for left in range(members - tree)]


def choose_order(uniforms: Floats) -> list[int]:
    """A row with strong dependence between neighbours: a long path under |Kendall's τ|.

    That is a travelling salesman's problem, so the path is the best greedy one from any start, each
    improved by turning stretches of it round.
    """
    count = uniforms.shape[1]
    strength = np.zeros((count, count))
    for i, j in itertools.combinations(range(count), 2):
        strength[i, j] = strength[j, i] = abs(kendall_tau(uniforms[:, i], uniforms[:, j]))
    links: list[list[float]] = strength.tolist()
    paths = [_untangle(_greedy_path(links, start), links) for start in range(count)]
    best = max(paths, key=lambda path: math.fsum(links[i][j] for i, j in itertools.pairwise(path)))
    return min(best, best[::-1])


def fit_edges(uniforms: Floats, settings: OnVine) -> tuple[list[Edge], float]:
    """Estimate tree by tree on uniforms whose columns are in the vine's order; with the log-likelihood."""
    # Entry i holds F(x_i | the members to its right so far), and F(x_i | those to its left so far).
    as_left = [np.ascontiguousarray(column) for column in uniforms.T]
    as_right = list(as_left)
    edges, total = [], 0.0
    for left, right in places(uniforms.shape[1], settings.trees):
        first, second = as_left[left], as_right[right]
        pair, loglik = select_pair(first, second, settings.families, settings.estimator)
        edge, daily = Edge(left, right, pair), None
        if isinstance(settings, GasVine) and right == left + 1 and pair.elliptical and not pair.lockstep:
            gas, loglik = fit_gas(first, second, pair.theta, pair.nu)
            path = gas.path(first, second, gas.mean)
            pair = replace(pair, theta=math.tanh(gas.mean), nu=gas.nu)
            edge, daily = Edge(left, right, pair, gas, float(path[-1])), np.tanh(path[:-1])
        as_left[left], as_right[right] = conditionals(pair, first, second, daily)
        edges.append(edge)
        total += loglik
    return edges, total


def _greedy_path(links: list[list[float]], start: int) -> list[int]:
    path, rest = [start], [member for member in range(len(links)) if member != start]
    while rest:
        path.append(max(rest, key=links[path[-1]].__getitem__))
        rest.remove(path[-1])
    return path


def _untangle(path: list[int], links: list[list[float]]) -> list[int]:
    improved = True
    while improved:
        improved = False
        for i, j in itertools.combinations(range(len(path)), 2):
            gain = links[path[i - 1]][path[j]] - links[path[i - 1]][path[i]] if i else 0.0
            if j + 1 < len(path):
                gain += links[path[i]][path[j + 1]] - links[path[j]][path[j + 1]]
            if gain > 1e-12:
                path[i : j + 1] = reversed(path[i : j + 1])
                improved = True
    return path
