import numpy as np
import pytest

from monitor.backtests.league import league_table
from monitor.backtests.result import NotComputableError
from monitor.backtests.scores import diebold_mariano
from tests.support.backtests import drawn

TRUE = drawn(3000, seed=3)


def table(var, es=None, primary="true"):
    return {line.model: line for line in league_table(TRUE.realized, var, es or {}, 0.975, primary, 0.05)}


def test_the_true_model_wins_under_both_rules():
    scales = {"low": 0.6, "true": 1.0, "high": 2.0}
    var, es = ({name: values * scale for name, scale in scales.items()} for values in (TRUE.var, TRUE.es))
    found = table(var, es)
    assert next(iter(found)) == "true"
    assert (found["true"].pinball.rank, found["true"].fz0.rank, found["true"].fz0.dm_p) == (1, 1, None)
    assert found["low"].fz0.verdict == found["high"].pinball.verdict == "Worse than true."
    assert table(var, es, primary="low")["true"].pinball.verdict == "Better than low."


def test_models_are_scored_on_the_days_they_share():
    late = np.where(np.arange(3000) < 1000, np.nan, TRUE.var)
    found = table({"true": TRUE.var, "late": late, "never": np.full(3000, np.nan)})
    errors = (TRUE.realized + TRUE.var)[1000:]
    assert found["true"].pinball.loss == pytest.approx(np.maximum(0.025 * errors, -0.975 * errors).mean())
    assert (found["late"].pinball.n, found["late"].pinball.rank, found["true"].pinball.rank) == (2000, 1, 1)
    assert "score the same" in found["late"].pinball.reason
    assert found["never"].pinball.verdict == "Not scored: it has no VaR to score."


def test_a_short_period_is_not_called_certain():
    var = {"true": TRUE.var[:100], "high": 5 * TRUE.var[:100]}
    _, high = league_table(TRUE.realized[:100], var, {}, 0.975, "true", 0.05)
    assert high.pinball.verdict == "Worse than true, on too short a period to be sure."


def test_a_primary_without_es_leaves_the_others_their_fz0():
    found = table({"true": TRUE.var, "other": TRUE.var * 1.1}, {"other": TRUE.es * 1.1})
    assert found["true"].fz0.loss is None
    assert (found["other"].fz0.rank, found["other"].fz0.reason) == (1, "true has no such score")


def test_models_with_no_common_day():
    early = np.arange(3000) < 1000
    found = table({"true": np.where(early, TRUE.var, np.nan), "other": np.where(early, np.nan, TRUE.var)})
    assert found["true"].pinball.reason == "the models have no day in common"


def test_diebold_mariano_keeps_its_size_when_differences_are_autocorrelated():
    rng = np.random.default_rng(0)
    differences = [np.convolve(rng.normal(size=1001), [1, 1], "valid") for _ in range(1000)]
    tapered, naive = (
        np.mean([diebold_mariano(d, np.zeros(1000), lags).p_value < 0.05 for d in differences])
        for lags in (None, 0)
    )
    assert 0.03 < tapered < 0.08 < naive


@pytest.mark.parametrize(("n", "reason"), [(3, "at least 10 days"), (50, "does not vary")])
def test_diebold_mariano_says_why_not(n, reason):
    with pytest.raises(NotComputableError, match=reason):
        diebold_mariano(np.ones(n), np.zeros(n))
