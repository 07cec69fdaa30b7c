import numpy as np
import pytest
from scipy import optimize

from monitor.models.garch.steps import constrained_step, invert


def test_only_a_positive_definite_matrix_is_inverted():
    matrix = np.array([[2.0, 1, 0], [1, 3, 1], [0, 1, 4]])
    expected = np.linalg.inv(matrix)
    assert invert(matrix)
    np.testing.assert_allclose(matrix, expected)
    assert not invert(np.array([[1.0, 2], [2, 1]]))


@pytest.mark.parametrize("seed", range(20))
def test_the_step_agrees_with_slsqp(seed):
    random = np.random.default_rng(seed)
    root, gradient, rows = random.normal(size=(8, 5)), 5 * random.normal(size=5), random.normal(size=(7, 5))
    hessian, room = root.T @ root, np.maximum(random.normal(size=7), 0)
    expected = optimize.minimize(
        lambda d: d @ hessian @ d / 2 - gradient @ d,
        np.zeros(5),
        constraints=optimize.LinearConstraint(rows, -room),
        method="SLSQP",
        tol=1e-13,
    )
    np.testing.assert_allclose(
        constrained_step(np.linalg.inv(hessian), gradient, rows, room), expected.x, atol=1e-5
    )
