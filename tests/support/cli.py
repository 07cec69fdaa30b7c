"""Runs the command line in this process, which spares each test the start-up."""

import json
import sys
from pathlib import Path

from click.testing import CliRunner

from tailwatch.cli.main import tailwatch

EXECUTABLE = str(Path(sys.executable).with_name("tailwatch"))
"""For tests that need a process of their own."""


def run(*arguments, status=0, stdin=None):
    """The result, with `.stdout` and `.stderr`. An exception or another exit status fails the test."""
    result = CliRunner().invoke(tailwatch, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def records(*arguments):
    return json.loads(run(*arguments, "--format", "json").stdout)


def query(db, text):
    return records("sql", text, "--db", db)
