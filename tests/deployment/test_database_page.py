"""Follows docs/database.md as it is written, on a server of its own."""

import json
import os
import re
import subprocess
from pathlib import Path

from tests.support.cli import EXECUTABLE, query, run
from tests.support.postgres import Postgres, find_binaries
from tests.support.services import require
from tests.support.workers import events

PAGE = (Path(__file__).resolve().parents[2] / "docs" / "database.md").read_text()
RECORD = (
    "audit_log ORDER BY seq",
    "loads ORDER BY id",
    "alert_log ORDER BY seq",
    "observations ORDER BY date",
)


def test_a_database_is_created_moved_backed_up_and_restored(tmp_path):
    require(find_binaries(), "PostgreSQL's server is not installed")
    create, move, dump, copy, restore, restore_file, secret = re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)
    (tmp_path / "tailwatch.toml").write_text('[models.hs]\nmethod = "historical"\nwindow = 100\n')
    file, days = tmp_path / "tailwatch.db", events("A", 301)

    def load(db, part):
        (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, part)))
        run("replay", tmp_path / "a.jsonl", "--db", db, "--config", tmp_path / "tailwatch.toml")

    def record(db):
        return [query(db, f"SELECT * FROM {view}") for view in RECORD]

    load(file, days[:300])
    load(file, [days[250] | {"return": -0.2}])
    before = record(file)
    with Postgres() as server:
        url = server.url("tailwatch", "tailwatch")
        path = os.pathsep.join([str(Path(EXECUTABLE).parent), str(find_binaries()), os.environ["PATH"]])
        environment = {"PATH": path, "PGHOST": "127.0.0.1", "PGPORT": str(server.port), "HOME": str(tmp_path)}
        environment |= {
            name: os.environ[name] for name in ("PYTHONPATH", "NUMBA_CACHE_DIR") if name in os.environ
        }
        (export,) = re.findall("^export .*\n", create, re.MULTILINE)

        def follow(*scripts):
            # With no terminal, the password is asked for on stdin.
            options = {
                "cwd": tmp_path,
                "env": environment,
                "input": "word\nword\n",
                "start_new_session": True,
            }
            done = subprocess.run(["sh", "-ec", "".join(scripts)], capture_output=True, text=True, **options)
            assert done.returncode == 0, done.stdout + done.stderr
            return done.stdout

        follow(create, move, dump, copy)
        assert record(url) == before
        for db in (url, file):
            load(db, days[300:])
            assert record(db) != before
        assert days[299]["date"] in follow(export, restore, restore_file, secret)
        assert record(url) == record(file) == before
        assert len(query(server.url("tailwatch_before_restore"), "SELECT * FROM observations")) == 301
        load(url, days[300:])
        assert len(query(url, "SELECT * FROM observations")) == 301
