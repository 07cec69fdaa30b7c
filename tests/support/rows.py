"""A database's results in a form that can be compared with another's."""

from monitor.store.database import Store
from monitor.store.queries import run_query
from tailwatch.analysis.verification.verify import verify_record

RESULTS = {
    "observations": "SELECT series, date, value FROM observations",
    "forecasts": "SELECT * FROM forecasts",
    "breaches": "SELECT * FROM breaches",
    "status": "SELECT * FROM status",
    "desks": "SELECT * FROM desks",
    "fits": "SELECT * FROM fits",
    "attributions": "SELECT * FROM attributions",
    "alerts": "SELECT id, series, date, kind, severity, model, level, message, payload FROM alerts",
}


def snapshot(db, views=tuple(RESULTS)):
    """Each view's sorted rows. `db` is a location or an open store."""
    if not isinstance(db, Store):
        with Store.open(db, read_only=True) as store:
            return snapshot(store, views)
    with db.read() as connection:
        return {view: sorted(run_query(connection, RESULTS[view]).rows, key=repr) for view in views}


def assert_same(found, expected):
    """Compare two snapshots, naming the first row that differs."""
    for view, rows in expected.items():
        for ours, theirs in zip(found[view], rows, strict=False):
            assert ours == theirs, view
        assert len(found[view]) == len(rows), view


def assert_verified(store):
    with store.read() as connection:
        found = verify_record(connection)
    assert (found.problems, found.remarks) == ([], [])
