import numpy as np
import pandas as pd
import pytest
from arch.data import wti

from monitor.models.garch.checks import objection
from monitor.models.garch.estimation import estimate
from monitor.models.garch.fit import EWMA_FALLBACK, GarchFit
from monitor.models.garch.fit_window import FitWindow
from monitor.models.garch.spec import GarchSpec, Space
from tests.monitor.models.garch.oracle import in_arch, percent_returns
from tests.support.data import shared_file

GARCH_T = GarchSpec("garch", "t")


def thinly_traded():
    return np.where(np.random.default_rng(6).random(1000) < 0.63, 0, percent_returns())


def test_dem_gbp_gives_the_published_estimates():
    values = pd.read_csv(shared_file("reference/dem2gbp.csv")).iloc[:, 0].to_numpy()
    fit = estimate(GarchSpec(mean_square_presample=True), values).fit
    expected = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    assert fit.parameters == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    "spec",
    [GARCH_T, GarchSpec("gjr", "t"), GarchSpec("egarch", "skew-t"), GarchSpec("gjr", "normal", 2, 2)],
    ids=lambda spec: spec.label,
)
def test_warm_refits_are_as_likely_as_archs(spec):
    last = None
    for count, start in enumerate(range(1500, 4000, 21)):
        values = percent_returns(start)
        outcome = estimate(spec, values, last, use_arch=False)
        last = outcome.fit
        assert outcome.accepted
        if count % 20 == 19:
            assert outcome.loglik > in_arch(spec, values).fit(disp="off").loglikelihood - 0.01


@pytest.mark.parametrize(("spec", "days"), [(GARCH_T, 1000), (GarchSpec("gjr", "skew-t"), 250)])
def test_first_fits_are_as_likely_as_archs(spec, days):
    for start in range(0, 4000, 500):
        values = percent_returns(start)[:days]
        expected = in_arch(spec, values).fit(disp="off", show_warning=False).loglikelihood
        assert estimate(spec, values).loglik > expected - 0.01


def test_a_warm_refit_leaves_the_lower_of_two_hills():
    returns = 100 * wti.load()["DCOILWTICO"].dropna().pct_change().dropna().to_numpy()
    sample = FitWindow(GARCH_T, returns[3129:4129])
    theta = sample.space.starts()[1]
    lower, _ = sample.climb(theta, sample.space.limits, 1e-8)
    higher = in_arch(GARCH_T, sample.values).fit(disp="off").loglikelihood
    assert lower < higher - 0.1
    assert estimate(GARCH_T, sample.values, sample.to_fit(theta)).loglik == pytest.approx(higher, abs=0.01)


def test_arch_rescues_a_fit_when_every_compiled_start_fails(monkeypatch):
    values, starts = percent_returns(), Space.starts
    expected = estimate(GARCH_T, values).loglik
    monkeypatch.setattr(Space, "starts", lambda space: starts(space)[:1])
    climb, failures = FitWindow.climb, iter([(-np.inf, False)])
    monkeypatch.setattr(FitWindow, "climb", lambda *arguments: next(failures, None) or climb(*arguments))
    assert estimate(GARCH_T, values).loglik == pytest.approx(expected, abs=1e-4)


def test_a_warm_start_that_fails_is_retried_cold():
    values = percent_returns()
    outcome = estimate(GARCH_T, values, GarchFit(GARCH_T, (1e200, 0.1, 0.1, 0.8, 0.1), 1.0))
    assert outcome.accepted
    assert "cold start" in outcome.reason
    assert outcome.loglik == pytest.approx(estimate(GARCH_T, values).loglik, abs=1e-4)


def test_the_last_good_fit_stays_while_it_suits_the_window():
    last = estimate(GARCH_T, percent_returns()).fit
    outcome = estimate(GARCH_T, thinly_traded(), last)
    assert (outcome.accepted, outcome.fit) == (False, last)
    assert "last good fit" in outcome.reason


@pytest.mark.parametrize("values", [thinly_traded(), np.zeros(1000), 1e-4 + 1e-19 * percent_returns()])
def test_an_ewma_stands_in_when_there_is_no_good_fit(values):
    outcome = estimate(GarchSpec("gjr", "t"), values)
    assert (outcome.accepted, outcome.fit.theta) == (False, EWMA_FALLBACK.theta)
    assert "EWMA" in outcome.reason


def test_an_egarch_that_feeds_on_its_own_errors_is_refitted_with_alpha_at_zero():
    spec = GarchSpec("egarch", "t")
    outcome = estimate(spec, percent_returns(735), estimate(spec, percent_returns(0)).fit)
    assert outcome.accepted
    assert outcome.fit.parameters["alpha"] >= 0
    assert in_arch(spec, percent_returns(735)).fit(disp="off", show_warning=False).params["alpha[1]"] < 0


@pytest.mark.parametrize(
    ("theta", "cause"),
    [
        ((-66555.0, 0.02, 0.1, 0.88, 0.2), "mean"),
        ((0.0, np.nan, 0.1, 0.88, 0.2), "not finite"),
        ((0.0, 50.0, 0.1, 0.88, 0.2), "volatility averages"),
        ((0.0, 0.01, 0.0, 0.9, 0.2), "residuals"),
    ],
)
def test_an_implausible_fit_meets_an_objection(theta, cause):
    assert cause in objection(GarchFit(GARCH_T, theta, 1.0), FitWindow(GARCH_T, percent_returns()))


def test_a_halt_does_not_bend_the_fit():
    last, values = estimate(GARCH_T, percent_returns()).fit, percent_returns()
    values[800:] = 0
    outcome = estimate(GARCH_T, values, last)
    assert (outcome.accepted, outcome.fit) == (False, last)


@pytest.mark.parametrize("zeros", [0.3, 0.45, 0.5, 0.55, 0.6])
def test_whatever_is_used_on_a_thin_market_covers_its_own_window(zeros):
    random = np.random.default_rng(8)
    values = np.where(random.random(1000) < zeros, 0, random.normal(size=1000))
    fit = estimate(GARCH_T, values).fit
    assert (fit.residuals(values) < fit.distribution.quantile(np.array([0.01]))).mean() < 0.035
