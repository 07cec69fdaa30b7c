import numpy as np
import pytest
from arch.data import nasdaq, sp500, wti
from scipy import stats

from schemas.models import DEFAULT_MODELS, Recommended
from tests.monitor.models.driving import forecast
from tests.support.data import sp500_returns


def test_it_is_the_mean_of_its_members_from_day_250():
    returns = sp500_returns().iloc[:600]
    result, members = forecast(Recommended(), returns), [forecast(m, returns) for m in Recommended().members]
    assert np.isfinite(result.var[:, 0, 0]).argmax() == 250
    np.testing.assert_allclose(result.var, np.mean([member.var for member in members], axis=0))
    np.testing.assert_allclose(result.es, np.mean([member.es for member in members], axis=0))


@pytest.mark.parametrize(
    ("data", "column"), [(sp500, "Adj Close"), (nasdaq, "Adj Close"), (wti, "DCOILWTICO")]
)
def test_real_series_breach_it_about_once_in_a_hundred_days(data, column):
    returns = data.load()[column].dropna().pct_change().dropna().to_numpy()
    result = forecast(DEFAULT_MODELS["recommended"], returns)
    breaches = returns[250:] < -result.var[250:-1, 0, 0]
    assert stats.binomtest(int(breaches.sum()), len(breaches), 0.01).pvalue > 0.05
    assert all(fit.accepted for fit in result.fits)
