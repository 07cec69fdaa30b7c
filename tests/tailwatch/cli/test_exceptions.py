import datetime as dt
import re
import shlex
import tomllib
from pathlib import Path

import pandas as pd

from monitor.series.calendar import BusinessCalendar
from schemas.arrays import to_date, to_day
from schemas.cases import CAUSES, STATES
from schemas.regimes import RegimeSettings
from tailwatch.analysis.case_context import REGISTER_COLUMNS
from tailwatch.settings_file import parse_settings
from tests.support.cli import query, records, run
from tests.support.desks import DATES, desk_day, open_desk

PAGE = (Path(__file__).parents[3] / "docs" / "exceptions.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def load_history():
    days = BusinessCalendar("XNYS").between(to_day(dt.date(2024, 9, 3)), to_day(dt.date(2025, 9, 29)))
    moves = pd.Series(
        [-1.2 if row % 50 == 0 < row < 250 else (row * 7 % 11 - 5) / 7 for row in range(len(days))]
    )
    dates = [to_date(day) for day in days.tolist()]
    for name, var in (("Bank", 2000), ("Rates", 1000), ("Fund", 0.02)):
        desk = {"pnl": moves * var, "hypothetical_pnl": moves * var, "var_975": 0.8 * var}
        figures = {"return": moves * var} if name == "Fund" else desk
        pd.DataFrame({"series": name, "date": dates, **figures, "var_99": var}).to_csv(
            "history.csv", index=False
        )
        run("replay", "history.csv")


def test_the_page_walks_a_bank_and_a_fund_through_a_day_and_a_quarters_end(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in zip(
        ("desks.csv", "fund.csv", "tailwatch.toml"), blocks("csv") + blocks("toml"), strict=False
    ):
        Path(name).write_text(text)
    load_history()
    for line in "".join(blocks("console")).splitlines():
        if line.startswith("$ tailwatch "):
            printed = run(*shlex.split(line)[2:]).output
        else:
            assert line in printed
    assert query("tailwatch.db", "SELECT multiplier FROM status WHERE series = 'Bank' AND level = 0.99") == [
        {"multiplier": 1.5}
    ]
    assert all(Path(folder, "report.html").exists() for folder in ("bank-q3", "fund-q3"))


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
