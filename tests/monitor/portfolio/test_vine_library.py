"""Where pyvinecopulib is missing or does not load, all else runs and a vine is refused with the reason."""

import os
import subprocess

import pytest

from monitor.portfolio import vine_library
from tests.releases.scenario import STORED, date
from tests.releases.stored import restore_sqlite
from tests.support.cli import EXECUTABLE, query, run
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


def test_a_stored_vine_is_read_and_holds_up_only_its_portfolio(tmp_path, monkeypatch):
    monkeypatch.setattr(vine_library, "why_no_vines", lambda: "the library is away")
    db, day = restore_sqlite("0.1.0", tmp_path / "t.db"), date(STORED)
    assert query(db, "SELECT 1 FROM status WHERE model = 'vine'")
    (tmp_path / "day.jsonl").write_text(f'{{"series": "A", "date": "{day}", "price": 90}}\n')
    assert "the library is away" in run("replay", tmp_path / "day.jsonl", "--db", db, status=1).stderr
    assert query(db, f"SELECT series FROM observations WHERE date = '{day}'") == [{"series": "A"}]
