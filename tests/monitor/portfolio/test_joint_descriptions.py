import pytest

from monitor.portfolio.descriptions import describe
from schemas.joint_models import Covariance, Dcc, GasVine, Vine


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (Covariance(decay=0.97), ["decay 0.97"]),
        (Covariance(estimator="sample", window=1500), ["last 1,500 observations"]),
        (Dcc(tail="normal", refit_every=1), ["jointly normal", "every day"]),
        (Vine(trees=2, expanding=True), ["static", "beyond tree 2", "all past", "20,000 draws"]),
        (GasVine(volatility="gjr", tail="skew-t"), ["score-driven", "GJR-GARCH", "skewed t"]),
    ],
)
def test_a_description_follows_the_settings(settings, words):
    found = describe(settings)
    text = " ".join([found.purpose, *found.assumptions, *found.limits])
    assert [word for word in words if word not in text] == []
