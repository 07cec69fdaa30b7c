"""Draws from a D-vine, cheaply enough to repeat for each day.

Everything is a normal score, Φ⁻¹(u). Sampling passes two independent scores through each edge: a, of the
left member, and w, of the right one given the left. It gets back the right member's score b, and the left
one's given the right. For a Gaussian pair that map is a rotation of the plane, and for the others it is a
smooth bend of one, however strong the dependence. So each edge is tabulated once on a grid, and a draw
costs one bilinear look-up an edge in place of several special functions.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import special

from monitor.compiled import kernel
from monitor.portfolio.dvine import Edge
from monitor.portfolio.pairs import Pair
from schemas.arrays import Floats

_REACH = 5.0
_GRID = np.linspace(-_REACH, _REACH, 65)

SCORES = np.linspace(-7.0, 7.0, 701)
"""Where functions of one score are tabulated."""


def draw(innovations: Floats, edges: Sequence[Edge], tables: Sequence[Floats]) -> Floats:
    """Turn independent normal scores, [place, draw], into scores that have the vine as their copula."""
    scores, given_right = innovations.copy(), innovations.copy()
    last = -1
    for edge, table in sorted(zip(edges, tables, strict=True), key=lambda x: (x[0].right, x[0].left)):
        if edge.right != last:
            last = edge.right
            given_right[last - 1] = scores[last - 1]
        if edge.pair.family != "indep":
            _bend(given_right[edge.left], scores[edge.right], table)
    return scores


def tabulate(pair: Pair) -> Floats:
    """[a, w, (the left score given the right, the right score)] on the grid."""
    a, w = _GRID[:, None], _GRID[None, :]
    rho, rest = pair.theta, 1 - pair.theta**2
    if pair.family in ("indep", "gaussian"):
        return np.stack([math.sqrt(rest) * a - rho * w, rho * a + math.sqrt(rest) * w], axis=-1)
    if pair.family == "student":
        # Given x, y is a t(ν + 1) with centre ρx and scale √((ν + x²)(1 - ρ²)/(ν + 1)).
        nu, outer, inner = pair.nu, student_quantiles(pair.nu), student_quantiles(pair.nu + 1)
        x = np.interp(a, SCORES, outer)
        y = rho * x + np.interp(w, SCORES, inner) * np.sqrt((nu + x * x) * (rest / (nu + 1)))
        back = (x - rho * y) / np.sqrt((nu + y * y) * (rest / (nu + 1)))
        return np.stack([np.interp(back, inner, SCORES), np.interp(y, outer, SCORES)], axis=-1)
    copula = pair.bicop()
    points = np.asfortranarray(special.ndtr(np.stack(np.broadcast_arrays(a, w), axis=-1)).reshape(-1, 2))
    points[:, 1] = copula.hinv1(points)
    points[:, 0] = copula.hfunc2(points)
    scores: Floats = special.ndtri(np.clip(points, 1e-12, 1 - 1e-12))
    return np.ascontiguousarray(scores).reshape(len(_GRID), len(_GRID), 2)


@lru_cache(maxsize=512)
def student_quantiles(nu: float) -> Floats:
    """The standard Student-t value at each of `SCORES`."""
    lower = special.stdtrit(nu, special.ndtr(SCORES[: len(SCORES) // 2]))
    return np.concatenate([lower, [0.0], -lower[::-1]])


@kernel
def look_up(scores: Floats, table: Floats) -> Floats:
    """Interpolate a function tabulated at `SCORES`."""
    out = np.empty(len(scores))
    low, density = SCORES[0], (len(SCORES) - 1) / (SCORES[-1] - SCORES[0])
    for n in range(len(scores)):
        at = (scores[n] - low) * density
        i = min(max(int(at), 0), len(table) - 2)
        out[n] = table[i] + (at - i) * (table[i + 1] - table[i])
    return out


@kernel
def _bend(left: Floats, right: Floats, table: Floats) -> None:
    """Replace each (a, w) by its bilinear look-up. Beyond the grid, the outermost cells carry on."""
    last = len(table) - 2
    density = (last + 1) / (2 * _REACH)
    for n in range(len(left)):
        x, y = (left[n] + _REACH) * density, (right[n] + _REACH) * density
        i, j = min(max(int(x), 0), last), min(max(int(y), 0), last)
        x, y = x - i, y - j
        k00, k01, k10, k11 = (1 - x) * (1 - y), (1 - x) * y, x * (1 - y), x * y
        near, far = table[i], table[i + 1]
        left[n] = k00 * near[j, 0] + k01 * near[j + 1, 0] + k10 * far[j, 0] + k11 * far[j + 1, 0]
        right[n] = k00 * near[j, 1] + k01 * near[j + 1, 1] + k10 * far[j, 1] + k11 * far[j + 1, 1]
