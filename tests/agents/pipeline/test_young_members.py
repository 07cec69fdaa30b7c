"""A fund does not pass its limit for want of a member's prices."""

import pytest

from schemas.errors import InputError
from tests.support.holdings import DATES, PRICES, monitor_of, notices, on, priced

FUND = {
    "series": {"fund": {"regime": "short", "value": 1e7}},
    "regimes": {"short": {"like": "ucits", "history_days": 20}},
}
OLD, YOUNG = priced(PRICES[["A", "C"]]), priced(PRICES[["B"]].iloc[-6:])


def last_day(monitor):
    return tuple(monitor.sql("SELECT state, note FROM funds").iloc[0])


def book(young):
    return [on(60, {"A": 1e6}), on(87, {"A": 1e6 - young, "B": young})]


def test_a_young_member_makes_the_pass_provisional_until_its_past_comes():
    with monitor_of(OLD, YOUNG, book(8e5), **FUND) as monitor:
        note = "the VaR rests on 5 days, where 20 are asked for, since B has no earlier returns"
        assert last_day(monitor) == ("provisional", note)
        states = monitor.sql("SELECT date, state FROM fund_limits").set_index("date").state
        assert (states[DATES[86]], states[DATES[87]]) == ("within", "provisional")
        assert monitor.verify()
        monitor.feed(priced(PRICES[["B"]].iloc[:-6]))
        assert last_day(monitor) == ("within", None)
        assert monitor.verify()


@pytest.mark.parametrize(("young", "proxies"), [(4e4, {"D": "C"}), (8e5, {"B": "C"})])
def test_a_small_holding_or_one_with_a_proxy_leaves_the_pass(young, proxies):
    with monitor_of(OLD, YOUNG, book(young), portfolios={"fund": {"proxies": proxies}}, **FUND) as monitor:
        assert last_day(monitor) == ("within", None)


def test_a_member_without_prices_is_named_and_is_no_warm_up():
    with monitor_of(OLD, [on(60, {"A": 1e6}), on(89, {"A": 1e6, "B": 1e6})], **FUND) as monitor:
        assert last_day(monitor) == ("unknown", "B has no prices")
        with pytest.raises(InputError, match="no prices of B"):
            monitor.what_if("fund", {"A": 1})
        assert monitor.verify()


def test_a_young_member_of_the_first_holdings_is_named_as_what_delays_the_var():
    with monitor_of(OLD, YOUNG[-3:], [on(89, {"A": 9e5, "B": 1e5})], **FUND) as monitor:
        assert last_day(monitor) == ("unknown", "the models of fund are warming up, on the 2 days that B has")
        assert "B (10% of the gross holdings)" in notices(monitor)["short_history"]
        monitor.feed(on(89, {"A": 8e5, "B": 2e5}))
        assert "B (20% of the gross holdings)" in notices(monitor)["short_history"]
