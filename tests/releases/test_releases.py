"""What a release stored opens, whole, and carries on as an unbroken run does."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

import tailwatch
from tests.releases.scenario import DAYS, SETTINGS, STORED, events, first_part
from tests.support.cli import run

KEY = "series, date, model, level, horizon"
VIEWS = (
    "SELECT series, date, value, price, reported FROM observation_history ORDER BY 1, 2, 3",
    f"SELECT {KEY}, var, es, realized, breach, tested FROM forecasts ORDER BY {KEY}",
    f"SELECT {KEY}, loss, var, note, superseded_at IS NULL AS s FROM breach_history ORDER BY {KEY}, s",
    f"SELECT {KEY}, next_var, next_es, n, exceptions, cc_p, zone FROM status ORDER BY {KEY}",
    "SELECT series, date, model, accepted FROM fits ORDER BY 1, 2, 3",
    "SELECT date, model, level, member, component_es FROM attributions ORDER BY 1, 2, 3, 4",
    "SELECT id, series, date, kind, withdrawn_at IS NULL AS stands FROM alerts ORDER BY id",
    "SELECT series, n, exceptions_99, passes FROM desks",
    "SELECT position, raw FROM rejected_events",
)


@pytest.mark.parametrize("release", ["0.1.0"])
def test_a_released_database_carries_on(release, tmp_path):
    path = tmp_path / "released.db"
    path.write_bytes(gzip.decompress(Path(__file__).with_name(f"{release}.db.gz").read_bytes()))
    run("db", "upgrade", "--db", path)
    logged = "SELECT recorded_at FROM breach_history ORDER BY 1"
    before = run("sql", logged, "--db", path).stdout
    with tailwatch.Monitor(path, SETTINGS) as resumed, tailwatch.Monitor(config=SETTINGS) as unbroken:
        # Opening must not recompute, which would hide a state that no longer loads.
        versions = "SELECT name, version FROM series_states ORDER BY name"
        first_part(unbroken)
        assert resumed.sql(versions).equals(unbroken.sql(versions))
        assert run("sql", logged, "--db", path).stdout == before
        for monitor in (resumed, unbroken):
            monitor.feed(events(STORED, DAYS))
        for query in VIEWS:
            expected = unbroken.sql(query)
            assert len(expected), query
            # Another processor may round a fit differently.
            pd.testing.assert_frame_equal(resumed.sql(query), expected, rtol=2e-3, atol=1e-6, obj=query)
