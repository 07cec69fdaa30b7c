import numpy as np
import pytest
from arch import univariate as arch
from scipy import integrate

from monitor.models.distributions import Normal, SkewT, StudentT

P = np.array([1e-4, 0.01, 0.025, 0.4, 0.6, 0.99])
CASES = [
    (Normal(), arch.Normal(), []),
    (StudentT(2.5), arch.StudentsT(), [2.5]),
    (StudentT(400), arch.StudentsT(), [400]),
    (SkewT(5, -0.3), arch.SkewStudent(), [5, -0.3]),
    (SkewT(3, 0.8), arch.SkewStudent(), [3, 0.8]),
]


def test_published_values():
    assert Normal().shortfall(np.array([0.025])) == pytest.approx([2.337803], abs=5e-7)
    assert StudentT(5).quantile(np.array([0.01])) == pytest.approx([-2.606464], abs=5e-7)
    assert StudentT(5).shortfall(np.array([0.025])) == pytest.approx([2.727802], abs=5e-7)


@pytest.mark.parametrize(("ours", "theirs", "shape"), CASES)
def test_quantiles_agree_with_arch_and_invert_the_cdf(ours, theirs, shape):
    np.testing.assert_allclose(ours.quantile(P), theirs.ppf(P, shape), rtol=1e-9)
    np.testing.assert_allclose(ours.cdf(ours.quantile(P)), P, rtol=1e-9)


@pytest.mark.parametrize(("ours", "theirs", "shape"), CASES)
def test_shortfall_is_the_integral_of_archs_density(ours, theirs, shape):
    def loss_density(z):
        return -z * np.exp(theirs.loglikelihood(np.array(shape), np.array([z]), np.ones(1)))

    expected = [integrate.quad(loss_density, -np.inf, z)[0] for z in ours.quantile(P)] / P
    np.testing.assert_allclose(ours.shortfall(P), expected, rtol=1e-5)
