"""A real PostgreSQL server on 127.0.0.1, in a temporary folder."""

import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import psycopg

from tests.support.services import free_port, wait_for


def find_binaries():
    """The server's folder of programs, which Debian keeps off the PATH, or None."""
    # Some packages of the client alone have `initdb` too, so it is the server that is looked for.
    if on_path := shutil.which("postgres"):
        return Path(on_path).resolve().parent
    installed = Path("/usr/lib/postgresql").glob("*/bin/postgres")
    return max((each.parent for each in installed), key=lambda path: float(path.parent.name), default=None)


class Postgres:
    """`durable=False` skips flushes to disk, which only matter if the machine itself fails."""

    def __init__(self, durable=False):
        self.port = free_port()
        self._durable = durable
        self._binaries = find_binaries()
        self._numbers = itertools.count()

    def __enter__(self):
        # The user's PGHOSTADDR, PGSSLMODE and the like would apply to the tests and to all that they start.
        for name in [name for name in os.environ if name.startswith("PG")]:
            del os.environ[name]
        with ExitStack() as stack:
            self._folder = Path(
                stack.enter_context(tempfile.TemporaryDirectory(prefix="tailwatch-postgres-"))
            )
            self._initialise()
            self._process = None
            stack.callback(self.stop)
            self.start()
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._stack.close()

    def start(self):
        options = ["listen_addresses=127.0.0.1", f"port={self.port}", "unix_socket_directories="]
        options += [] if self._durable else ["fsync=off", "full_page_writes=off"]
        with (self._folder / "log").open("ab") as log:
            self._process = subprocess.Popen(
                [self._binaries / "postgres", "-D", "data", *(f"--{each}" for each in options)],
                stdout=log,
                stderr=log,
                **self._as_owner,
            )
        wait_for(self._answers, "PostgreSQL to start")

    def stop(self, crash=False):
        """Cuts every connection. After a crash, the next start recovers from the log."""
        if self._process:
            self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
            self._process.wait()

    def url(self, database="postgres", user="postgres"):
        return f"postgresql://{user}@127.0.0.1:{self.port}/{database}"

    def create_database(self):
        """The URL of a new, empty database."""
        name = f"test_{next(self._numbers)}"
        self._execute(f"CREATE DATABASE {name}")
        return self.url(name)

    def drop_database(self, url):
        self._execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")

    def dump(self, url):
        return self._run("pg_dump", "--format=custom", url)

    def restore(self, dump, url):
        self._run("pg_restore", "--clean", "--if-exists", "--dbname", url, given=dump)

    def _run(self, program, *arguments, given=None):
        done = subprocess.run([self._binaries / program, *arguments], input=given, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return done.stdout

    def _initialise(self):
        # The user's locale may not be installed.
        self._as_owner = {"cwd": self._folder, "env": os.environ | {"LC_ALL": "C"}}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            owner = pwd.getpwnam("nobody")
            os.chown(self._folder, owner.pw_uid, owner.pw_gid)
            self._as_owner |= {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []}
        options = ["--username=postgres", "--auth=trust", "--encoding=UTF8", "--locale=C", "--no-sync"]
        done = subprocess.run(
            [self._binaries / "initdb", *options, "data"], capture_output=True, text=True, **self._as_owner
        )
        assert done.returncode == 0, done.stderr

    def _execute(self, statement):
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(statement)

    def _answers(self):
        assert self._process.poll() is None, (self._folder / "log").read_text()
        try:
            self._execute("SELECT 1")
        except psycopg.OperationalError:
            return False
        return True
