"""Where pyvinecopulib is missing or does not load, all else runs and a vine is refused with the reason."""

import os
import subprocess

import pytest

from tests.support.cli import EXECUTABLE, query
from tests.support.feeds import date_of, returns, weekdays

SETTINGS = """
models.hs = {{ method = "historical", window = 100 }}
[portfolios.P]
members = ["A", "B"]
models.joint = {{ method = "{}", window = 100 }}
"""


@pytest.mark.parametrize(
    ("error", "words"), [("ModuleNotFoundError()", "is not installed"), ("ImportError('no FMA')", "AVX2")]
)
def test_only_a_vine_needs_the_library(tmp_path, error, words):
    (tmp_path / "pyvinecopulib.py").write_text(f"raise {error}")
    rows = zip(weekdays(110), returns(110, 1), returns(110, 2), strict=True)
    (tmp_path / "r.csv").write_text("date,A,B\n" + "".join(f"{date_of(d)},{a},{b}\n" for d, a, b in rows))
    paths = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])

    def replay(method):
        (tmp_path / "s.toml").write_text(SETTINGS.format(method))
        command = [EXECUTABLE, "replay", "r.csv", "--kind", "returns", "--config", "s.toml", "--db", "t.db"]
        environment = os.environ | {"PYTHONPATH": paths}
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)

    refused = replay("vine")
    assert refused.returncode == 2, refused.stderr
    assert "`portfolios.P.models.joint` is a vine" in refused.stderr
    assert words in refused.stderr
    assert query(tmp_path / "t.db", "SELECT * FROM observations") == []
    done = replay("dcc")
    assert done.returncode == 0, done.stderr
    assert query(tmp_path / "t.db", "SELECT 1 FROM forecasts WHERE model = 'joint'")
