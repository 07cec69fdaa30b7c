"""The views and queries of docs/sql.md, on both databases."""

import re
from pathlib import Path

import pytest

from tests.support.cli import query, run

PAGE = (Path(__file__).parents[2] / "docs" / "sql.md").read_text()
QUERIES = re.findall(r"```sql\n(.*?)```", PAGE, re.DOTALL)


def test_the_columns_are_as_listed(demo_db):
    listed = dict(re.findall(r"^\| `(\w+)` \| [^|\n]+ \| ([\w, `]+) \|$", PAGE, re.MULTILINE))
    views = query(demo_db, "SELECT name FROM sqlite_master WHERE type = 'view'")
    assert listed.keys() == {row["name"] for row in views}
    for view, text in listed.items():
        columns = re.sub(r"those of `(\w+)`", lambda found: listed[found[1]], text)
        assert [row["name"] for row in query(demo_db, f"PRAGMA table_info({view})")] == columns.split(", ")


def test_the_queries_find_the_known_figures(demo_db):
    answers = [query(demo_db, text) for text in QUERIES]
    assert len(answers) == 10
    assert all(answers)
    assert {row["model"]: (row["days"], row["breaches"]) for row in answers[2]}["historical"] == (4780, 81)
    assert {row["year"]: row["exceptions"] for row in answers[3]}["2008"] == len(answers[1])
    assert (answers[5][0]["date"], max(row["exceptions"] for row in answers[5])) == ("2007-11-07", 15)
    assert sum(row["share"] for row in answers[8]) == pytest.approx(1)


def test_postgresql_gives_the_same_answers(demo_db, postgres_url):
    run("demo", "--db", postgres_url)
    for text in QUERIES:
        assert query(postgres_url, text) == [pytest.approx(row) for row in query(demo_db, text)]


@pytest.mark.parametrize("text", QUERIES, ids=range(1, 11))
def test_no_query_scans_a_table_that_grows_with_history(demo_db, text):
    plan = [step["detail"] for step in query(demo_db, f"EXPLAIN QUERY PLAN {text}")]
    # The views call those tables a, b, f, i and n.
    assert not [
        step for step in plan if re.match(r"SCAN ([abfin]|alert_rows)\b", step) or "AUTOMATIC" in step
    ], plan
    assert any(step.startswith("SEARCH") for step in plan)
