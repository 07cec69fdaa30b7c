"""Runs both halves of a verification on one consistent view of the database."""

from collections.abc import Callable, Sequence

from monitor.store.database import Connection
from monitor.store.series import series_names
from monitor.suggestions import refuse_unknown
from tailwatch.analysis.verification.chain import check_audit_log
from tailwatch.analysis.verification.findings import Verification
from tailwatch.analysis.verification.funds import fund_problems
from tailwatch.analysis.verification.results import check_results


def verify_record(
    connection: Connection,
    series: Sequence[str] = (),
    head: str | None = None,
    done: Callable[[], None] = lambda: None,
) -> Verification:
    """`head` is a hash noted earlier, as in a report, which the audit log must still hold."""
    stored = series_names(connection)
    refuse_unknown("series", series, stored)
    found = Verification()
    check_audit_log(connection, head, found)
    check_results(connection, series or stored, found, done)
    found.problems += fund_problems(connection, series or stored)
    return found
