"""Each statistic, which the source computes sparsely for many histories, against its textbook form."""

import numpy as np
import pytest
from scipy import optimize, stats

from monitor.backtests import berkowitz, du_escanciano, duration, dynamic_quantile
from monitor.backtests.acerbi_szekely import z1, z2
from monitor.backtests.binomial import binomial
from monitor.backtests.breaches import Breaches, simulate
from monitor.backtests.es_ratio import es_ratio
from monitor.backtests.mcneil_frey import mcneil_frey
from monitor.backtests.tail_shape import implied_degrees, null_losses
from monitor.backtests.waiting_times import first_failure, haas
from tests.support.backtests import drawn, sample_of, true_var_es, with_breaches


@pytest.fixture(params=[(300, 0.95, 1.0), (800, 0.99, 1.4), (60, 0.7, 1.0), (61, 0.6, 3.0)], ids=str)
def sample(request):
    n, level, scale = request.param
    return drawn(n, level, degrees=5, scale=scale, seed=n, simulations=99)


def test_binomial(sample):
    found, arguments = binomial(sample), (sample.exceptions, sample.n, sample.p)
    assert found.p_value == pytest.approx(stats.binomtest(*arguments, alternative="greater").pvalue)
    assert found.details["two_sided_p"] == pytest.approx(stats.binomtest(*arguments).pvalue)


def wait_lr(wait, p):
    return 2 * np.log((1 / wait) * (1 - 1 / wait) ** (wait - 1) / (p * (1 - p) ** (wait - 1)))


@pytest.mark.parametrize(("wait", "kept"), [(1, False), (6, False), (7, True), (438, True), (439, False)])
def test_first_failure_has_kupiecs_region_of_7_to_438_days(wait, kept):
    found = first_failure(with_breaches(1000, [wait - 1, 900]))
    assert found.statistic == pytest.approx(wait_lr(wait, 0.01))
    assert (found.asymptotic_p > 0.05) == kept


def test_first_failure_on_day_one_is_as_rare_as_a_breach():
    assert first_failure(with_breaches(250, [0])).p_value == pytest.approx(0.01 / (1 - 0.99**250))


def test_haas(sample):
    waits = np.diff(np.flatnonzero(sample.breached), prepend=-1)
    x, n = sample.exceptions, sample.n
    of_count = 2 * (stats.binom.logpmf(x, n, x / n) - stats.binom.logpmf(x, n, sample.p))
    lr = of_count + wait_lr(waits, sample.p).sum()
    found = haas(sample)
    assert (found.statistic, found.asymptotic_p) == pytest.approx((lr, stats.chi2.sf(lr, x + 1)))


def test_duration_matches_scipys_censored_weibull(sample):
    days = np.flatnonzero(sample.breached)
    waits = np.diff(days)
    ends = [days[0] + 1] * (not sample.breached[0]) + [sample.n - 1 - days[-1]] * (not sample.breached[-1])
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(waits, right=ends), floc=0)
    fits = stats.weibull_min(shape, scale=scale), stats.expon(scale=(waits.sum() + sum(ends)) / len(waits))
    free, restricted = (fit.logpdf(waits).sum() + fit.logsf(ends).sum() for fit in fits)
    found = duration.duration(sample)
    assert found.details["shape"] == pytest.approx(shape, abs=1e-3)
    assert found.statistic == pytest.approx(2 * (free - restricted), abs=1e-5)


def test_duration_of_equal_waits_is_bounded():
    found = duration.duration(with_breaches(1000, range(99, 1000, 100)))
    assert found.details["shape"] == duration.MAX_SHAPE
    assert "too regularly" in found.fault


def test_dynamic_quantile_is_a_regression(sample):
    hit = sample.breached - sample.p
    x = np.column_stack([np.ones(sample.n - 4), sample.var[4:], *(hit[4 - k : -k] for k in range(1, 5))])
    fitted = x @ np.linalg.lstsq(x, hit[4:])[0]
    found = dynamic_quantile.dynamic_quantile(sample)
    assert found.statistic == pytest.approx(fitted @ fitted / (sample.p * sample.level))


def test_es_statistics(sample):
    r, es = sample.realized[sample.breached], sample.es[sample.breached]
    assert z1(sample).statistic == pytest.approx(np.mean(r / es) + 1)
    assert z2(sample).statistic == pytest.approx(np.sum(r / es) / (sample.n * sample.p) + 1)
    assert es_ratio(sample).statistic == pytest.approx(-r.mean() / es.mean())
    t = stats.ttest_1samp((-r - es) / sample.volatility[sample.breached], 0, alternative="greater")
    assert (mcneil_frey(sample).statistic, mcneil_frey(sample).asymptotic_p) == pytest.approx(tuple(t))


@pytest.mark.parametrize(("degrees", "published"), [(None, -0.70), (3, -0.82)])
def test_z2_has_the_published_thresholds(degrees, published):
    found = z2(drawn(250, degrees=degrees, simulations=100_000))
    assert found.details["critical_value_5pct"] == pytest.approx(published, abs=0.015)


def test_z2_of_minus_1_8_is_a_chance_of_one_in_ten_thousand():
    var, es = true_var_es(0.975)
    realized = np.where(np.arange(250) < 14, -1.25 * es, 0)
    found = z2(sample_of(realized, var, 0.975, es, simulations=400_000))
    assert found.statistic == pytest.approx(-1.8)
    assert 0.00005 < found.p_value < 0.0002


@pytest.mark.parametrize("degrees", [3, 5, 12])
def test_the_tail_shape_is_recovered(degrees):
    var, es = true_var_es(0.975, degrees)
    sample = sample_of(np.zeros(250), var, 0.975, es)
    assert implied_degrees(sample) == pytest.approx(degrees, rel=1e-3)
    assert stats.kstest(stats.t.sf(null_losses(sample).losses, degrees) / 0.025, "uniform").pvalue > 0.01


def test_du_escanciano(sample):
    n, p = sample.n, sample.p
    h = np.maximum(p - sample.pit, 0) / p - p / 2
    correlations = np.array([h[lag:] @ h[:-lag] / (n - lag) for lag in range(1, 6)]) / np.mean(h**2)
    u = np.sqrt(n) * h.mean() / np.sqrt(p * (1 / 3 - p / 4))
    assert du_escanciano.unconditional(sample).statistic == pytest.approx(u)
    assert du_escanciano.conditional(sample).statistic == pytest.approx(n * correlations @ correlations)


def test_berkowitz_matches_a_general_optimiser(sample):
    z, cut = stats.norm.ppf(sample.pit), stats.norm.ppf(sample.p)

    def deviance(at):
        shape = stats.norm(at[0], np.exp(at[1]))
        return -2 * (shape.logpdf(z[z < cut]).sum() + (z >= cut).sum() * shape.logsf(cut))

    best = optimize.minimize(deviance, [0, 0])
    found = berkowitz.berkowitz(sample)
    assert found.statistic == pytest.approx(deviance([0, 0]) - best.fun, abs=1e-5)
    assert found.details["mean"] == pytest.approx(best.x[0], abs=1e-3)


@pytest.mark.parametrize(
    "statistics",
    [
        lambda breaches: duration._fit(breaches)[0],
        lambda breaches: berkowitz._fit(breaches)[0],
        du_escanciano._box_pierce,
        lambda breaches: dynamic_quantile._statistics(
            breaches, dynamic_quantile._orthonormal(np.arange(26.0))
        ),
    ],
)
def test_many_histories_at_once_equal_each_alone(statistics):
    null = simulate(30, 0.1, 100, 0)
    assert null.counts.min() == 0
    alone = [
        statistics(Breaches(30, 0.1, 1, null.history[own] * 0, null.day[own], null.rarity[own]))[0]
        for own in (null.history == history for history in range(100))
    ]
    assert statistics(null) == pytest.approx(alone, abs=1e-6, nan_ok=True)
