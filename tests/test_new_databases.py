"""The tests' short way to a new database gives what the migrations give."""

import subprocess

from monitor.store import database
from monitor.store.database import Store
from monitor.store.installation import event_source, installation_id
from tests.support import new_databases
from tests.support.postgres import find_binaries


def made(location):
    """Its installation's id, and its dump without that id."""
    with Store.open(location, create=True) as store, store.read() as connection:
        key = installation_id(connection)
        assert event_source(connection) == f"/tailwatch/{key}"
        if location == ":memory:":
            lines = list(connection.connection.driver_connection.iterdump())
        else:
            lines = subprocess.check_output([find_binaries() / "pg_dump", location], text=True).split("\n")
    return key, [line.replace(key, "") for line in lines if not line.startswith("\\")]


def test_a_new_database_is_as_the_migrations_make_it(postgres, monkeypatch):
    for new in (lambda: ":memory:", postgres.create_database):
        (first, _), (second, found) = made(new()), made(new())
        with monkeypatch.context() as patch:
            patch.setattr(database, "_migrate", new_databases.migrate)
            assert found == made(new())[1]
        assert first != second
