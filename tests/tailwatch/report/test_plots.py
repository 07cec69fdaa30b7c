"""The figures that only the plots show."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from tailwatch.report.canvas import amount_ticks, date_axis, label
from tailwatch.report.tail_plots import residual_life
from tailwatch.report.time_plots import count_range


def test_the_residual_life_of_a_generalised_pareto_tail_is_a_line():
    shape, scale, n = 0.2, 3.0, 100_000
    losses = stats.genpareto.ppf((np.arange(n) + 0.5) / n, shape, scale=scale)
    life = residual_life(np.concatenate([losses, -losses]))
    low = life.thresholds < np.quantile(losses, 0.99)
    assert low.sum() > 20
    np.testing.assert_allclose(
        life.mean_excess[low], (scale + shape * life.thresholds[low]) / (1 - shape), rtol=0.005
    )
    assert life.error[0] == pytest.approx(stats.genpareto.std(shape, scale=scale) / n**0.5, rel=0.02)
    assert residual_life(np.zeros(100)) is None


@pytest.mark.parametrize("level", [0.99, 0.975, 0.6])
def test_the_range_of_a_correct_count_is_binomial(level):
    days = np.arange(2, 3001)
    expected = [stats.binom.ppf(q, days, 1 - level) for q in (0.025, 0.975)]
    np.testing.assert_array_equal(count_range(days, level), expected)


@pytest.mark.parametrize("span", [1, 2, 9, 45, 62, 95, 250, 366, 800, 1500, 2900, 7300, 40_000])
def test_any_period_gets_a_few_dates_that_name_their_year(span):
    axes = Figure().subplots()
    date_axis(axes, np.arange(11_000, 11_000 + span))
    texts = [each.get_text() for each in axes.get_xticklabels()]
    assert min(span, 3) <= len(set(texts)) == len(texts) <= 12
    assert all("20" in text or "21" in text for text in texts)


def test_labels():
    assert [amount_ticks("pnl")(value) for value in (-2.5e6, 1500, 0.0)] == ["−2.5m", "1.5k", "0"]
    assert amount_ticks("return")(-0.025) == "−2.5%"
    assert (label("é日\n"), label("abcdef", 4)) == ("é\\u65e5\\n", "abc…")
