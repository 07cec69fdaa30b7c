"""Attribution, the split of a change in VaR, and what-if, against pandas on a stored portfolio."""

import numpy as np
import pandas as pd
import pytest

import tailwatch
from schemas.errors import InputError
from tests.support.books import events, market, repriced, with_changes
from tests.support.cli import records, run
from tests.support.feeds import QUICK
from tests.support.rows import snapshot

RETURNS = market(61)
OLD, NEW = {"A": 1e5, "B": -4e4}, {"A": 3e5, "C": 5e4}
JOINT = {"cov": {"method": "covariance", "estimator": "sample", "window": 30}}
SETTINGS = with_changes(pd.DataFrame([OLD] * 60 + [NEW], RETURNS.index), models=JOINT) | {
    "series": {"P": {"var_limit": 20_000, "value": 1e6, "regime": "ucits"}},
    "tags": {"sector": {"A": "Tech", "B": "Tech", "D": "Energy"}},
}


def var_of(amounts, end=60):
    return -repriced(RETURNS, amounts)[end - 20 : end].quantile(0.05)


@pytest.fixture
def monitor(db):
    with tailwatch.Monitor(db, SETTINGS) as opened:
        opened.feed(events(RETURNS[:60]))
        yield opened


def test_a_change_in_var_is_split_between_the_market_and_trades(monitor):
    risk = monitor.portfolio_risk("P")
    drifted = pd.Series(OLD) * (1 + RETURNS.iloc[59][list(OLD)])
    assert (risk.model, risk.date, risk.var) == ("hs", RETURNS.index[59].date(), pytest.approx(var_of(NEW)))
    assert risk.change.previous_var == pytest.approx(var_of(OLD, 59))
    assert risk.change.from_market == pytest.approx(var_of(drifted) - var_of(OLD, 59))
    assert risk.change.from_trades == pytest.approx(var_of(NEW) - var_of(drifted))
    assert [(each.member, each.amount, each.traded, each.tags) for each in risk.holdings] == [
        ("A", 3e5, pytest.approx(3e5 - drifted.A), {"sector": "Tech"}),
        ("C", 5e4, 5e4, {}),
    ]
    monitor.feed(events(RETURNS[60:]))
    assert monitor.portfolio_risk("P").change.from_trades == 0


@pytest.mark.parametrize("model", ["hs", "cov"])
def test_the_next_days_components_are_those_that_the_view_then_stores(monitor, model):
    risk = monitor.portfolio_risk("P", model=model, level=0.9)
    monitor.feed(events(RETURNS[60:]))
    rows = monitor.attributions(model=model, level=0.9, start=RETURNS.index[60].date())
    found = sorted((each.member, each.component_var, each.component_es) for each in risk.holdings)
    assert [each[0] for each in found] == list(rows.member)
    np.testing.assert_allclose([each[1:] for each in found], rows[["component_var", "component_es"]])
    assert (rows.component_var.sum(), rows.component_es.sum()) == pytest.approx((risk.var, risk.es))


def test_a_normal_models_component_var_is_its_euler_derivative(monitor):
    past, weights = RETURNS[list(NEW)][30:60], pd.Series(NEW)
    slopes = 1.6448536269514722 * past.cov() @ weights / (past @ weights).std() - past.mean()
    found = {each.member: each.component_var for each in monitor.portfolio_risk("P", model="cov").holdings}
    assert found == pytest.approx((weights * slopes).to_dict())


def test_sums_by_a_tag_keep_the_members_that_have_none(monitor, db):
    monitor.feed(events(RETURNS[60:]))
    members = monitor.attributions().merge(
        pd.Series({"A": "Tech", "B": "Tech", "C": "-"}, name="label"), left_on="member", right_index=True
    )
    key, figures = ["date", "model", "level", "label"], ["weight", "component_es", "share", "component_var"]
    found = monitor.attributions(by="sector").fillna({"label": "-"}).set_index(key).sort_index()
    pd.testing.assert_frame_equal(found[figures], members.groupby(key)[figures].sum())
    table = run("attribution", "--db", db, "--by", "sector", "--model", "hs").stdout
    assert all(word in table for word in ("Sector", "Tech", "(none)", "(total)", "Component VaR"))
    assert "sector" in run("attribution", "--db", db, "--by", "sectr", status=2).stderr


def test_what_if_reprices_a_trade_in_any_series_and_stores_nothing(monitor, db):
    before = snapshot(db)
    rows = records("what-if", "P", "--db", db, "--position", "D=+900000", "--weight", "A=-10%")
    old, new = var_of(NEW), var_of(NEW | {"A": 2e5, "D": 9e5})
    figures = {
        (row["measure"], row["level"]): [row[key] for key in ("before", "after", "used_before", "used_after")]
        for row in rows
    }
    assert figures["var", 0.95] == pytest.approx([old, new, old / 20_000, new / 20_000])
    assert figures["es", 0.95][1] == pytest.approx(
        -repriced(RETURNS, NEW | {"A": 2e5, "D": 9e5})[40:60].min()
    )
    to_fund = 20**0.5 * 2.326348 / 1.644854 / 1e6
    assert figures["absolute_var", 0.99][1::2] == pytest.approx(
        [new * to_fund, new * to_fund / 0.2], rel=1e-6
    )
    assert old < 20_000 < new
    assert "goes over" in run("what-if", "P", "--db", db, "--position", "D=900000").stdout
    assert snapshot(db) == before


def test_what_if_refuses_what_it_cannot_price_and_names_a_short_history():
    with tailwatch.Monitor(
        config=QUICK | {"portfolios": {"P": {"weights": {"A": 0.5, "B": 0.5}}}}
    ) as monitor:
        monitor.feed(events(RETURNS[["A", "B"]]))
        monitor.feed(events(RETURNS[["C"]][:50]))
        monitor.feed(events(RETURNS[["D"]][50:]))
        monitor.feed([{"series": "desk", "date": f"{RETURNS.index[60]:%Y-%m-%d}", "pnl": 5}])
        for series, trade, reason in [
            ("A", {"weights": {"B": 0.1}}, "not a portfolio"),
            ("P", {}, "Name a trade"),
            ("P", {"positions": {"A": 1000}}, "holds weights"),
            ("P", {"weights": {"A": np.nan}}, "finite"),
            ("P", {"weights": {"Z": 0.1}}, "Z"),
            ("P", {"weights": {"C": 0.1}}, "C has no value"),
            ("P", {"weights": {"P": 0.1}}, "itself"),
            ("P", {"weights": {"desk": 0.1}}, "do not add up"),
            ("P", {"weights": {"A": 0.1}, "level": 0.99}, "not forecast at 99%"),
        ]:
            with pytest.raises(InputError, match=reason):
                monitor.what_if(series, **trade)
        with pytest.warns(UserWarning, match="D has no value on 50 of the last 61 days"):
            monitor.what_if("P", weights={"D": 0.1})


def test_a_small_holding_in_a_cash_fund_is_charged_its_own_risk_by_every_model():
    rng = np.random.default_rng(5)
    index = market(300).index
    returns = pd.DataFrame({"CASH": rng.normal(2e-4, 1e-5, 300), "EQ": rng.normal(0, 0.01, 300)}, index)
    with tailwatch.Monitor(
        config={"portfolios": {"P": {"weights": {"CASH": 0.9925, "EQ": 0.0075}}}}
    ) as monitor:
        monitor.feed(events(returns))
        rows = monitor.attributions(level=0.99, start=index[250].date()).query("member == 'EQ'")
    assert set(rows.model) == {"historical", "ewma", "recommended"}
    np.testing.assert_allclose(rows.component_es, 0.0075 * 0.01 * 2.665, rtol=0.3)
