"""Estimation and sampling, against pyvinecopulib's own vines and the Gaussian closed form."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from monitor.models.distributions import Normal
from monitor.portfolio.dependence import Stretch
from monitor.portfolio.dvine import Edge, choose_order, fit_edges, places
from monitor.portfolio.pairs import Pair
from monitor.portfolio.simulated_tail import simulated_tail
from monitor.portfolio.vine_dependence import VineDependence
from monitor.portfolio.vine_sampling import draw, tabulate
from schemas.joint_models import GasVine, Vine
from tests.support.joint import LEVELS, target_for

pv = pytest.importorskip("pyvinecopulib", exc_type=ImportError)

PAIRS = [
    Pair("student", 0, 0.9, 3.0),
    Pair("clayton", 90, 3.0),
    Pair("gumbel", 180, 2.5),
    Pair("frank", 0, -6.0),
    Pair("joe", 270, 1.7),
    Pair("gaussian", 0, -0.3),
]
EDGES = [Edge(*place, pair) for place, pair in zip(places(4, None), PAIRS, strict=True)]
FAMILIES = ("gaussian", "student", "clayton", "gumbel", "frank", "joe")
CORRELATION = np.array([[1, 0.2, 0.7, -0.4], [0.2, 1, 0.5, 0.1], [0.7, 0.5, 1, -0.2], [-0.4, 0.1, -0.2, 1]])
EXPOSURES = np.array([1.0, 2.0, -0.7, 0.5])


def library_vine(edges):
    """The library samples its order from the end, so it gets the mirror image."""
    depth = max(edge.right - edge.left for edge in edges)
    trees = [[e.pair.bicop().flip() for e in edges[::-1] if e.right - e.left == t + 1] for t in range(depth)]
    return pv.Vinecop.from_structure(structure=pv.DVineStructure([4, 3, 2, 1], depth), pair_copulas=trees)


def gaussian_components(correlation):
    sigma = np.sqrt(EXPOSURES @ correlation @ EXPOSURES)
    unit_es = stats.norm.pdf(stats.norm.ppf(LEVELS)) / (1 - np.array(LEVELS))
    return sigma, np.outer(unit_es, EXPOSURES * (correlation @ EXPOSURES) / sigma)


@pytest.mark.parametrize(
    "edges",
    [EDGES, EDGES[:3], [*EDGES[:3], Edge(0, 2, Pair()), *EDGES[4:]]],
    ids=["full", "one tree", "a hole"],
)
def test_draws_match_the_librarys_from_the_same_random_numbers(edges):
    scores = np.random.default_rng(0).standard_normal((4, 10_000))
    expected = special.ndtri(library_vine(edges).inverse_rosenblatt(special.ndtr(scores.T))).T
    found = draw(scores, edges, [tabulate(edge.pair) for edge in edges])
    assert np.abs(found - expected).mean() < 0.001
    assert np.abs(found - expected).max() < 0.06
    ours, theirs = (
        simulated_tail(each, np.ones(4), LEVELS).components.sum(axis=1) for each in (found, expected)
    )
    assert_allclose(ours, theirs, rtol=0.001)


@pytest.mark.parametrize("estimator", ["itau", "mle"])
def test_families_rotations_and_parameters_are_recovered(estimator):
    # Joe is left out: turned half round, it is too like Clayton to tell apart.
    pairs = [*PAIRS[:4], Pair("gumbel", 270, 1.5), PAIRS[5]]
    truth = [Edge(*place, pair) for place, pair in zip(places(4, None), pairs, strict=True)]
    uniforms = library_vine(truth).sample(2000, seeds=[2])
    edges, loglik = fit_edges(uniforms, Vine(estimator=estimator))
    assert [(e.pair.family, e.pair.rotation) for e in edges] == [(p.family, p.rotation) for p in pairs]
    assert_allclose([e.pair.theta for e in edges], [p.theta for p in pairs], rtol=0.15)
    assert loglik == pytest.approx(library_vine(edges).loglik(uniforms), rel=1e-3)


def test_only_elliptical_edges_of_the_first_tree_move():
    edges, _ = fit_edges(library_vine(EDGES).sample(1000, seeds=[2]), GasVine(families=FAMILIES))
    assert [edge.gas is not None for edge in edges] == [True] + [False] * 5


def test_the_order_is_the_path_of_strongest_dependence():
    rng = np.random.default_rng(5)
    sample = rng.standard_normal((400, 6)) @ rng.standard_normal((6, 6))
    tau = np.abs([[stats.kendalltau(x, y).statistic for x in sample.T] for y in sample.T])
    best = max(itertools.permutations(range(6)), key=lambda path: tau[path[:-1], path[1:]].sum())
    assert tuple(choose_order(stats.norm.cdf(sample / sample.std(axis=0)))) in (best, best[::-1])


def test_a_gaussian_vine_with_normal_marginals_matches_the_closed_form():
    raw = np.random.default_rng(1).standard_normal((5000, 4))
    white = raw @ np.linalg.inv(np.linalg.cholesky(raw.T @ raw / 5000)).T
    residuals = white @ np.linalg.cholesky(CORRELATION).T
    settings = Vine(families=("gaussian",), tail="normal", estimator="mle", simulations=400_000)
    vine, shapes = VineDependence(settings, target_for(4, (1, 4))), [Normal()] * 4
    vine.refit(residuals, shapes, 0)
    means, exposures = np.tile([0.1, 0, -0.3, 0], (2, 1)), np.tile(EXPOSURES, (2, 1))
    stretch = Stretch(means, exposures, exposures[:, None] * [[1], [2]], np.zeros((1, 4)), np.array([-3.0]))
    found = vine.run(stretch, shapes)

    sigma, components = gaussian_components(CORRELATION)
    tails, z = 1 - np.array(LEVELS), stats.norm.ppf(LEVELS)
    var_error = sigma * np.sqrt(tails * (1 - tails) / 400_000) / stats.norm.pdf(z)
    assert (np.abs(found.var[0, 0] - (sigma * z + 0.2)) < 3.5 * var_error).all()
    assert (np.abs(found.components[0] - (components - means[0])) < 3.5 * found.component_errors[0]).all()
    assert_allclose(
        found.es[0], np.outer([1, 2], components.sum(axis=1)) + np.array([[0.2], [0.8]]), rtol=0.007
    )
    assert found.volatility[0] == pytest.approx(sigma, rel=0.004)
    assert found.pit[0] == pytest.approx(stats.norm.cdf(-3, -0.2, sigma), abs=0.002)


def test_the_standard_errors_are_the_spread_of_repeated_simulations():
    rng, factor = np.random.default_rng(2), np.linalg.cholesky(CORRELATION)
    runs = [simulated_tail(factor @ rng.standard_normal((4, 5000)), EXPOSURES, LEVELS) for _ in range(600)]
    components = np.array([run.components for run in runs])
    assert_allclose(np.mean([run.errors for run in runs], axis=0), components.std(axis=0), rtol=0.1)
    assert_allclose(components.mean(axis=0), gaussian_components(CORRELATION)[1], atol=0.03)


@pytest.mark.parametrize("draws", [2000, 2013, 2077])
def test_a_simulated_breach_is_a_pit_below_the_tail_probability(draws):
    tail = simulated_tail(np.random.default_rng(0).standard_normal((4, draws)), EXPOSURES, LEVELS)
    for var, level in zip(tail.var, LEVELS, strict=True):
        assert tail.pit(-var - 1e-12) < 1 - level < tail.pit(-var + 1e-12)
