"""The upgrade of the first release's databases, and what can go wrong during it."""

import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from migrations import REVISIONS
from monitor.store import upgrading
from monitor.store.database import Store
from schemas.errors import StoreError
from tests.releases.stored import restore_postgres, restore_sqlite
from tests.support.cli import EXECUTABLE, query, run

COUNT = "SELECT COUNT(*) AS n FROM breaches"


@pytest.fixture
def old(tmp_path):
    return restore_sqlite("0.1.0", tmp_path / "risk.db")


def contents(path):
    with closing(sqlite3.connect(path)) as connection:
        return list(connection.iterdump())


def backups(path):
    return sorted(path.parent.glob("*.bak"))


def open_after(preparation, path):
    code = f"import sys\nfrom monitor.store import database, upgrading\n{preparation}\n"
    code += "database.Store.open(sys.argv[1])"
    return subprocess.run([sys.executable, "-c", code, path], capture_output=True, text=True)


def test_a_reading_command_upgrades_the_file_once_and_names_its_backup(old):
    old.chmod(0o640)
    before = contents(old)
    first, second = (run("sql", COUNT, "--db", old, "--format", "csv") for _ in range(2))
    (backup,) = backups(old)
    assert str(backup) in first.stderr
    assert "A, B, P" in first.stderr
    assert (first.stdout.split(), second.stdout, second.stderr) == (["n", "70"], first.stdout, "")
    assert contents(backup) == before
    assert backup.stat().st_mode == old.stat().st_mode


def test_the_backup_has_what_is_still_in_the_log_and_replaces_no_other(old):
    earlier = old.with_name("risk.db.format-0001.bak")
    earlier.write_text("from another time")
    with closing(sqlite3.connect(old, isolation_level=None)) as other:
        other.execute("UPDATE note_rows SET note = 'only in the log'")
        run("db", "upgrade", "--db", old)
    assert earlier.read_text() == "from another time"
    assert "only in the log" in "".join(contents(old.with_name("risk.db.format-0001.2.bak")))


def test_processes_that_open_it_at_once_upgrade_it_once(old):
    command = [EXECUTABLE, "sql", COUNT, "--db", old, "--format", "csv"]
    started = [
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) for _ in range(3)
    ]
    outputs = [each.communicate() for each in started]
    assert [out.split() for out, _ in outputs] == [["n", "70"]] * 3, outputs
    assert sum("was upgraded" in said for _, said in outputs) == len(backups(old)) == 1


def test_a_kill_halfway_loses_nothing(old):
    before = contents(old)
    kill = """import os
def die(connection):
    connection.exec_driver_sql("PRAGMA cache_size = 1")  # so that the unfinished work reaches the disk
    connection.exec_driver_sql("DELETE FROM forecast_rows WHERE sheet = 0")
    os.kill(os.getpid(), 9)
upgrading.finish_upgrade = die"""
    assert open_after(kill, old).returncode == -signal.SIGKILL
    assert old.with_name("risk.db-wal").stat().st_size
    assert contents(old) == before
    assert query(old, COUNT) == [{"n": 70}]
    assert [contents(each) for each in backups(old)] == [before]


def test_no_room_for_the_backup_leaves_the_file_as_it_is(old):
    before = old.read_bytes()
    done = open_after("import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))", old)
    assert "the backup that precedes its upgrade failed" in done.stderr
    assert old.read_bytes() == before
    assert list(old.parent.iterdir()) == [old]


def test_a_disk_that_fills_during_the_migration_loses_nothing(old, monkeypatch):
    def fill_up(connection):
        connection.exec_driver_sql("PRAGMA max_page_count = 1")
        connection.exec_driver_sql("CREATE TABLE filler AS SELECT zeroblob(1000000)")

    before = contents(old)
    with monkeypatch.context() as patch:
        patch.setattr(upgrading, "finish_upgrade", fill_up)
        assert "disk is full" in run("status", "--db", old, status=1).stderr
    assert contents(old) == before
    assert query(old, COUNT) == [{"n": 70}]


def test_a_read_only_file_is_explained_and_untouched(old):
    old.chmod(0o444)
    before = old.read_bytes()
    assert "read-only. Copy it" in run("status", "--db", old, status=1).stderr
    assert old.read_bytes() == before
    assert backups(old) == []


def test_a_process_of_the_first_release_cannot_go_on_storing(old):
    """It checks the format only on opening, but reads this in each transaction that takes events."""
    first_statement = "SELECT max(revision) FROM stored_settings"
    with closing(sqlite3.connect(old)) as running:
        assert running.execute(first_statement).fetchall() == [(1,)]
        Store.open(old).close()
        with pytest.raises(sqlite3.OperationalError, match="no such table"):
            running.execute(first_statement)


def test_postgresql_waits_for_the_command(postgres_url):
    restore_postgres("0.1.0", postgres_url)
    with pytest.raises(StoreError, match="run `tailwatch db upgrade`"):
        Store.open(postgres_url, create=True)
    said = run("db", "upgrade", "--db", postgres_url).stdout
    assert f"to {REVISIONS[-1]}" in said
    assert "A, B, P" in said
