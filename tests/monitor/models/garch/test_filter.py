import numpy as np
import pytest
from arch.univariate import Normal

from monitor.models.garch.spec import GarchSpec
from schemas.models import Auto, Egarch, Garch, Gjr
from tests.monitor.models.driving import forecast
from tests.monitor.models.garch.oracle import in_arch, percent_returns


def test_every_daily_forecast_agrees_with_rolling_fits_by_arch():
    values = percent_returns(1400, 1105)
    result = forecast(Garch(tail="t"), values, unit="pnl")
    for start in range(0, 105, 21):
        model = in_arch(GarchSpec("garch", "t"), values[start : start + 1021])
        fit = model.fit(last_obs=1000, disp="off")
        volatility = fit.forecast(start=999).variance.to_numpy()[:21, 0] ** 0.5
        expected = -fit.params["mu"] - volatility * model.distribution.ppf(0.01, [fit.params["nu"]])
        np.testing.assert_allclose(result.var[start + 1000 : start + 1021, 0, 0], expected, rtol=1e-3)


@pytest.mark.parametrize(
    ("settings", "spec", "method", "tolerance"),
    [
        (Garch(), GarchSpec(), "analytic", 1e-9),
        (Gjr(p=2, q=2), GarchSpec("gjr", p=2, q=2), "analytic", 1e-9),
        (Egarch(), GarchSpec("egarch"), "simulation", 5e-3),
        (Egarch(p=2, q=2), GarchSpec("egarch", p=2, q=2), "simulation", 5e-3),
    ],
)
def test_ten_days_sum_archs_variance_path(settings, spec, method, tolerance):
    values = percent_returns()
    result = forecast(settings, values, unit="pnl", horizons=(10, 1))
    parameters, model = result.fits[0].parameters, in_arch(spec, values)
    model.distribution = Normal(seed=7)
    path = model.fix(list(parameters.values())).forecast(horizon=10, method=method, simulations=50_000)
    variances = path.variance.to_numpy()[-1]
    expected = 2.3263478740408 * np.sqrt([variances.sum(), variances[0]]) - parameters["mu"] * np.array(
        [10, 1]
    )
    np.testing.assert_allclose(result.var[-1, :, 0], expected, rtol=tolerance)


@pytest.mark.parametrize("scaling", ["daily", "window"])
def test_an_empirical_tail_is_the_quantile_of_archs_residuals(scaling):
    values = percent_returns()
    result = forecast(Gjr(tail="empirical", scaling=scaling), values, unit="pnl")
    fit = in_arch(GarchSpec("gjr"), values).fit(disp="off")
    residuals = fit.std_resid if scaling == "daily" else fit.resid / values.std(ddof=1)
    expected = -fit.params["mu"] - fit.forecast().variance.iloc[-1, 0] ** 0.5 * np.quantile(residuals, 0.01)
    assert result.var[-1, 0, 0] == pytest.approx(expected, rel=1e-3)


def test_auto_chooses_as_arch_would_and_records_every_candidate():
    values = percent_returns()
    (fit,) = forecast(Auto(filters=("garch", "gjr"), tails=("normal", "t"), max_p=1), values, unit="pnl").fits
    expected = {}
    for spec in [
        GarchSpec(name, shape, 1, q) for name in ("garch", "gjr") for shape in ("normal", "t") for q in (1, 2)
    ]:
        theirs = in_arch(spec, values).fit(disp="off")
        k = theirs.num_params
        expected[spec.label] = theirs.aic + 2 * k * (k + 1) / (1000 - k - 1)
    assert {row["model"]: row["aicc"] for row in fit.card["candidates"]} == pytest.approx(expected, abs=0.01)
    assert fit.card["chosen"] == min(expected, key=expected.get)
