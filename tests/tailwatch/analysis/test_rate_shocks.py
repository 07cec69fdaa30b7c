import pytest

from tests.support.holdings import monitor_of, on, priced


def test_a_shock_to_an_exchange_rate_moves_all_that_it_converts():
    settings = {
        "portfolios": {
            "fund": {"currency": "EUR", "fx": {"EURUSD": "C", "GBPUSD": "D"}, "cash": ["Dollars"]}
        },
        "series": {"A": {"currency": "USD"}, "Dollars": {"currency": "USD"}, "B": {"currency": "GBP"}},
        "stress": {
            "euro": {"shocks": {"C": 0.25}},
            "all": {"shocks": {"A": -0.5, "C": 0.25, "D": -0.1}},
            "ruin": {"shocks": {"C": -1}},
        },
    }
    with monitor_of(priced(), [on(80, {"A": 1000, "B": -200, "Dollars": 100})], **settings) as monitor:
        found = monitor.stress(series="fund").set_index("scenario")
    assert found.loss["euro"] == pytest.approx(900 * 0.2)
    assert found.loss["all"] == pytest.approx(1000 * 0.6 - 200 * 0.28 + 100 * 0.2)
    assert "cannot fall by 100%" in found.note["ruin"]
