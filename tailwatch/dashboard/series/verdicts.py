"""The pages that show what `backtest` and `stress` print."""

from typing import Any

from monitor.backtests.suite import TESTS
from monitor.store.database import Connection
from tailwatch.analysis.backtest_options import BacktestOptions
from tailwatch.analysis.reservations import period_reservations
from tailwatch.analysis.stored_backtests import backtest_stored
from tailwatch.analysis.stress_testing import stress_test
from tailwatch.dashboard.query import Query
from tailwatch.dashboard.series.selection import Selection


def tests(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    options = BacktestOptions()
    (result,) = backtest_stored(
        connection, chosen.filters, horizons=[chosen.track["horizon"]], options=options
    )
    groups = {
        measure: {
            name: test for name, test in result.backtest.tests.items() if TESTS[name].measure == measure
        }
        for measure in ("VaR", "ES")
    }
    reserved = period_reservations(chosen.track, result, chosen.plan.window)
    return {"result": result, "reserved": reserved, "groups": groups, "significance": options.significance}


def stress(connection: Connection, query: Query, chosen: Selection) -> dict[str, Any]:
    results = stress_test(connection, [chosen.name], level=chosen.track["level"])
    return {"results": results, "worst": max((abs(each.loss or 0) for each in results), default=0)}
