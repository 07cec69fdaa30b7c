"""Real downloads, through `replay` into the database."""

import csv

import pytest

from tests.support.cli import query, run
from tests.support.data import shared_file


@pytest.fixture
def replay(tmp_path):
    (tmp_path / "bare.toml").write_text("[models]\n")

    def into_new_database(name, *options):
        db = tmp_path / f"{name}.db"
        path = shared_file(f"formats/{name}")
        return db, run("replay", path, *options, "--db", db, "--config", tmp_path / "bare.toml").stderr

    return into_new_database


def test_each_vendors_file_is_stored_as_expected(replay):
    cases = list(csv.DictReader(shared_file("formats/expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert len(cases) >= 11
    for case in cases:
        db, told = replay(case["file"], *case["options"].split())
        rows = query(db, "select date, value from observations order by date")
        assert f"{case['column']}' as " in told
        assert (str(len(rows)), rows[0]["date"], rows[-1]["date"], rows[-1]["value"]) == (
            case["observations"],
            case["first_date"],
            case["last_date"],
            pytest.approx(float(case["last_value"]), rel=1e-9),
        )
        assert query(db, "select message from alerts where kind = 'data_quality'") == []


def test_the_workbook_has_7_exceptions_in_691_days(replay):
    db, told = replay("pnl_var_vartests_Example.xlsx")
    counts = "select count(*) as days, sum(breach) as exceptions from forecasts where model = 'reported'"
    assert query(db, counts) == [{"days": 691, "exceptions": 7}]
    assert "negative" in told
