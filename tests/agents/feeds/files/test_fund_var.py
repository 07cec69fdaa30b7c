"""A fund's 20-day VaR in a table."""

import pytest

from tests.support.files import read, refusal, table

RETURNS = [-0.011, 0.006, -0.02, 0.004, 0.013, -0.007]


@pytest.mark.parametrize(
    ("heading", "cell", "level", "roles"),
    [
        ("var_99_20d", 0.14, 0.99, ()),
        ("20-day VaR 95%", -0.14, 0.95, ()),
        ("VaR 20d (%)", 14, 0.99, ()),
        ("Monthly VaR", 0.14, 0.975, ("Monthly VaR=var-twenty-day:97.5",)),
    ],
)
def test_it_is_read_beside_the_one_day_var_and_not_in_its_place(heading, cell, level, roles):
    text = table(f"Date,Return,VaR 99,{heading}", RETURNS, [0.03] * 6, [cell] * 6)
    (batch,) = read(text, roles=roles).batches
    assert {key: column.tolist() for key, column in batch.var_20d.items()} == {level: [0.14] * 6}
    assert {key: column.tolist() for key, column in batch.var.items()} == {0.99: [0.03] * 6}


def test_in_money_it_is_divided_by_the_net_assets_of_its_own_close():
    assets = [1000, 1010, 990, 995, 1005, 1000]
    (batch,) = read(table("Date,Return,Net assets,VaR 20d EUR", RETURNS, assets, [150] * 6)).batches
    assert batch.var_20d[0.99].tolist() == pytest.approx([150 / each for each in assets])


@pytest.mark.parametrize("heading", ["Relative VaR 20d", "VaR limit 20d", "VaR 10d", "ES 20d"])
def test_other_figures_over_several_days_are_left_out(heading):
    (batch,) = read(table(f"Date,Return,{heading}", RETURNS, [0.14] * 6)).batches
    assert (batch.var, batch.es, batch.var_20d) == ({}, {}, {})


def test_in_another_unit_it_is_refused():
    assert "another unit" in refusal(table("Date,Return,var_99_20d", RETURNS, [14] * 6))
