"""The wheel and a git URL install the same files, which run the demo outside the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from tests.support.rows import assert_same, snapshot

ROOT = Path(__file__).parents[1]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def install(what, target):
    call(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-compile",
        "--target",
        target,
        what,
    )
    files = (path for path in target.rglob("*") if path.is_file() and ".dist-info" not in str(path))
    return {path.relative_to(target): path.read_bytes() for path in files}


def test_an_install_that_cannot_be_written_to_runs_the_demo_and_compiles_once(tmp_path):
    source, site, home = tmp_path / "source", tmp_path / "site", tmp_path / "home"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.db*", "tests"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], [*identity, "commit", "-m", "source"]):
        call("git", *step, cwd=source)
    call(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)

    files = install(next(tmp_path.glob("*.whl")), site)
    assert install(f"git+{source.as_uri()}", tmp_path / "from-git") == files

    # A file in the way of each __pycache__ stops root too, which permissions would not.
    for folder in {site / path.parent for path in files}:
        (folder / "__pycache__").touch()
    home.mkdir()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA", "XDG"))}
    options = {"cwd": home, "env": {**environment, "HOME": str(home), "PYTHONPATH": str(site)}}
    found = call(sys.executable, "-c", "import migrations; print(migrations.__file__)", **options)
    assert found.stdout.startswith(str(site))
    first, second = (
        call(site / "bin" / "tailwatch", "demo", "--db", name, **options) for name in ("a.db", "b.db")
    )
    assert "5.24%!" in first.stdout
    assert first.stdout.replace("a.db", "b.db") == second.stdout
    assert_same(snapshot(home / "a.db"), snapshot(home / "b.db"))
    assert ("Compiling" in first.stderr, "Compiling" in second.stderr) == (True, False)
