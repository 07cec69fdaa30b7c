import pandas as pd
import pytest

from tests.support.holdings import DATES, PRICES, monitor_of, on, priced


@pytest.mark.parametrize(
    ("members", "calendar", "is_told"),
    [
        (["A", "COIN"], None, True),
        (["A", "COIN"], "weekdays", False),
        (["COIN"], None, False),
        (["A"], None, False),
    ],
)
def test_a_member_that_adds_quiet_weekends_is_named(members, calendar, is_told):
    coin = pd.DataFrame(
        {"COIN": PRICES.B.to_numpy()}, pd.date_range(end=DATES[-1], periods=90).strftime("%Y-%m-%d")
    )
    settings = {"portfolios": {"fund": {"calendar": calendar}}} if calendar else {}
    with monitor_of(priced(PRICES[["A"]]), priced(coin), **settings) as monitor:
        notes = monitor.feed(on(80, dict.fromkeys(members, 1e5))).notes
    assert any("COIN trades at weekends" in note for note in notes) == is_told
