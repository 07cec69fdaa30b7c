import re
import tomllib
from pathlib import Path

from schemas.cases import CAUSES, STATES
from schemas.regimes import RegimeSettings
from tailwatch.analysis.case_context import REGISTER_COLUMNS
from tailwatch.settings_file import parse_settings
from tests.support.cli import query, records, run
from tests.support.desks import DATES, desk_day, open_desk

PAGE = (Path(__file__).parents[3] / "docs" / "exceptions.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def test_the_page_names_every_state_cause_and_figure():
    assert parse_settings(tomllib.loads(blocks("toml")[1])).regimes["closed-end"].absolute_limit == 0.25
    assert [
        name for name in (*STATES, *CAUSES, *RegimeSettings.__struct_fields__) if f"`{name}`" not in PAGE
    ] == []


def test_the_list_has_the_unfinished_cases_and_the_views_columns(tmp_path):
    db = tmp_path / "t.db"
    with open_desk(db, losses=[100]) as monitor:
        monitor.feed([desk_day(260, -150.0), desk_day(261, -150.0)])
    run(
        "exceptions", "--db", db, "explain", "Rates", DATES[260], "--cause", "market", "--note", "=1+1\x1b[0m"
    )
    assert "by another user" in run("exceptions", "approve", "Rates", DATES[260], "--db", db, status=2).stderr
    assert [row["state"] for row in records("exceptions", "--db", db)] == ["explained", "open"]
    assert [row["date"] for row in records("exceptions", "--state", "historical", "--db", db)] == [DATES[100]]
    table = run("exceptions", "--db", db).stdout
    assert f"{DATES[266]}, overdue" in table
    assert "It is overdue" in run("exceptions", "show", "Rates", DATES[261], "--db", db).stdout
    assert "\x1b" not in table
    assert ",'=1+1" in run("exceptions", "--format", "csv", "--db", db).stdout
    columns = tuple(query(db, "SELECT * FROM exceptions")[0])
    assert REGISTER_COLUMNS[: len(columns)] == columns
