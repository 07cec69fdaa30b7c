from tests.support.cli import run
from tests.support.desks import DATES, desk_day, open_desk


def test_show_says_who_last_reopened_a_case_and_why(db):
    def shown(name):
        return run("exceptions", "show", name, DATES[260], "--db", db).stdout

    with open_desk(db, losses=[100]) as monitor:
        monitor.feed([desk_day(260, -150.0)])
        monitor.explain("Rates", DATES[260], "market", "Yields rose.", user="ann")
        assert "Reopened" not in shown("Rates")
        monitor.reopen("Rates", DATES[260], "Which yields?", user="bob")
        monitor.rename("Rates", "Swaps", "its proper name")
        (line,) = (line for line in shown("Swaps").splitlines() if line.startswith("Reopened by bob on "))
        assert line.endswith(": Which yields?")
        monitor.explain("Swaps", DATES[260], "market", "Ten-year yields rose.", user="ann")
        monitor.feed([desk_day(260, -180.0) | {"series": "Swaps"}])
    assert "from 150 to 180" in shown("Swaps")
