"""A SQLite file for a user who may read it, but not write to it or to its folder."""

import os
import pwd
import sqlite3
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from monitor.store.database import Store
from monitor.store.queries import run_query
from schemas.errors import StoreError, StoreUnavailableError

NOTES = "SELECT COUNT(*) FROM note_rows"
ADD_NOTE = "INSERT INTO note_rows (series_id, date, note, recorded_at) VALUES (1, '2020-01-01', 'n', '')"


@pytest.fixture
def path():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own are closed to other users
        Store.open(Path(folder, "risk.db"), create=True).close()
        yield Path(folder, "risk.db")


@contextmanager
def without_write_access(path, folder_mode=0o555):
    """Root, whom no mode stops, becomes another user."""
    is_root = os.geteuid() == 0
    path.chmod(0o444)
    path.parent.chmod(folder_mode)
    if is_root:
        os.setresuid(*[pwd.getpwnam("nobody").pw_uid] * 2, 0)
    try:
        yield
    finally:
        if is_root:
            os.setresuid(0, 0, 0)
        path.parent.chmod(0o755)
        path.chmod(0o644)


def notes(store):
    with store.read() as connection:
        return run_query(connection, NOTES).rows[0][0]


@pytest.mark.parametrize("folder_mode", [0o555, 0o777])
def test_it_is_read_and_no_file_is_left_that_would_stop_its_owner(path, folder_mode):
    with without_write_access(path, folder_mode), Store.open(path, read_only=True) as store:
        assert notes(store) == 0
    assert list(path.parent.iterdir()) == [path]


def test_a_writer_that_starts_later_is_followed(path):
    with without_write_access(path):
        store = Store.open(path, read_only=True)
    with store, closing(sqlite3.connect(path, isolation_level=None)) as writer:
        writer.execute(ADD_NOTE)
        assert notes(store) == 1


def test_a_read_during_which_the_file_changed_is_void(path):
    def read_across_a_write():
        with store.read(), closing(sqlite3.connect(path, isolation_level=None)) as writer:
            writer.execute(ADD_NOTE)

    os.utime(path, (0, 0))
    with without_write_access(path):
        store = Store.open(path, read_only=True)
    with store:
        with pytest.raises(StoreUnavailableError, match="try again"):
            read_across_a_write()
        assert notes(store) == 1


def test_storing_says_what_it_needs(path):
    with (
        without_write_access(path),
        Store.open(path) as store,
        pytest.raises(StoreError, match="needs write access to the file and its folder"),
        store.write() as connection,
    ):
        connection.exec_driver_sql(ADD_NOTE)
