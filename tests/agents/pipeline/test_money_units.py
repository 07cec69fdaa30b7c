"""P&L and positions keep to one unit of money."""

import pandas as pd
import pytest

from tailwatch import InputError, Monitor
from tests.support.cli import query, run
from tests.support.feeds import QUICK
from tests.support.holdings import DATES, monitor_of


def day(number, heading):
    return pd.DataFrame({"date": [f"2024-03-{number:02d}"], "desk": ["Rates"], heading: [12.5]})


@pytest.mark.parametrize("other", ["P&L ($)", "P&L (USD mm)", "P&L (EUR 000s)"])
def test_another_scale_or_currency_is_refused(other):
    with Monitor(config=QUICK) as monitor:
        for number, heading in enumerate(("P&L ($k)", "P&L (USD thousands)", "P&L"), 4):
            assert monitor.feed(day(number, heading)).accepted == 1
        with pytest.raises(InputError, match="the file before gave it in thousands of USD"):
            monitor.feed(day(7, other))
        assert len(monitor.observations()) == 3


def test_the_unit_follows_force_undo_and_a_new_name(db):
    with Monitor(db, QUICK) as monitor:
        monitor.feed(day(4, "P&L ($k)"))
        (forced,) = monitor.feed(day(4, "P&L ($)").replace(12.5, 12_500.0), force=True).loads
        assert monitor.feed(day(5, "P&L ($)"), dry_run=True).accepted == 1
        monitor.undo(forced, "a mistake")
        monitor.rename("Rates", "Swaps", "its proper name")
        with pytest.raises(InputError, match="Swaps in whole units"):
            monitor.feed(day(5, "P&L ($)"), series="Swaps")


def test_two_files_of_one_command_are_compared(tmp_path):
    files, db = [tmp_path / "a.csv", tmp_path / "b.csv"], tmp_path / "t.db"
    day(4, "P&L ($k)").to_csv(files[0], index=False)
    day(5, "P&L ($)").to_csv(files[1], index=False)
    assert "in thousands" in run("replay", *files, "--db", db, status=2).stderr
    assert not db.exists() or not query(db, "SELECT * FROM observations")


@pytest.mark.filterwarnings("ignore::tailwatch.RejectedWarning")
@pytest.mark.parametrize(
    "columns",
    [{"currency": "USD", "market value": 1e6}, {"market value (USD)": 1e6}],
    ids=["column", "header"],
)
def test_positions_in_another_currency_than_the_portfolios_are_rejected(columns):
    table = pd.DataFrame([{"portfolio": "fund", "date": DATES[40], "member": "A", **columns}])
    in_euros, in_dollars = (monitor_of(portfolios={"fund": {"currency": code}}) for code in ("EUR", "USD"))
    assert "they are in USD, and fund is in EUR" in in_euros.feed(table).rejected[0].reason
    assert in_dollars.feed(table).accepted == 1
