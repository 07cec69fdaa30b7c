import numpy as np
import pytest
from arch.bootstrap import MCS
from scipy import stats

from monitor.backtests.confidence_set import confidence_p_values
from monitor.backtests.league import league_table
from monitor.backtests.result import NotComputableError

# A connection that an earlier test left open may be collected during one of these.
pytestmark = pytest.mark.filterwarnings("error", "ignore::ResourceWarning")


def losses(**means):
    rng = np.random.default_rng(3)
    return {name: rng.normal(mean, 1, 900) for name, mean in means.items()}


@pytest.mark.parametrize("unit", [1e-90, 1, 1e90])
def test_each_model_gets_archs_p_value_in_any_unit(unit):
    daily = losses(poor=0.4, best=0, near=0.1, fair=0.15)
    theirs = MCS(np.column_stack(list(daily.values())), 0.05, seed=7)
    theirs.compute()
    ours = confidence_p_values({name: unit * each for name, each in daily.items()}, seed=7)
    assert list(ours.values()) == theirs.pvalues["Pvalue"].sort_index().tolist()


def test_two_models_with_independent_losses_get_the_p_value_of_a_paired_t_test():
    daily = losses(one=0, other=0.02)
    expected = stats.ttest_rel(*daily.values()).pvalue
    assert min(confidence_p_values(daily, seed=0).values()) == pytest.approx(expected, abs=0.08)


def test_a_copy_of_a_model_shares_its_p_value_and_moves_no_other():
    daily = losses(one=0, other=0.1)
    alone = confidence_p_values(daily, seed=0)
    assert confidence_p_values({"copy": daily["one"], **daily}, seed=0) == {"copy": alone["one"], **alone}
    assert confidence_p_values({"a": np.zeros(20), "b": np.zeros(20)}, seed=0) == {"a": 1, "b": 1}


@pytest.mark.parametrize(
    ("daily", "reason"),
    [
        ({"a": np.arange(20.0)}, "no other model"),
        ({"a": np.arange(9.0), "b": np.ones(9)}, "at least 10 days"),
        ({"a": np.arange(20.0), "b": np.arange(20.0) + 0.1}, "does not vary"),
    ],
)
def test_a_set_that_cannot_be_computed_says_why(daily, reason):
    with pytest.raises(NotComputableError, match=reason):
        confidence_p_values(daily, seed=0)


def test_the_league_keeps_the_true_var_and_leaves_out_wrong_ones():
    realized = np.random.default_rng(4).standard_normal(3000)
    var = {
        name: np.full(3000, each)
        for name, each in {"low": 1.0, "true": 1.645, "near": 1.65, "high": 2.6}.items()
    }
    table = league_table(realized, var, {}, 0.95, "low", 0.05)
    assert {line.model for line in table if line.pinball.in_confidence_set} >= {"true"}
    assert {line.model for line in table if line.pinball.in_confidence_set is False} == {"low", "high"}
    assert all(line.fz0.in_confidence_set is None for line in table)
