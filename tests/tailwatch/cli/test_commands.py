"""The commands, as a user runs them."""

import csv
import io
import json
import shlex
import shutil
import subprocess
import sys
import tomllib

import pytest

from tailwatch import __version__
from tailwatch.cli import demo_data
from tailwatch.cli.main import SECTIONS
from tailwatch.cli.settings import find_settings
from tailwatch.cli.writing import writing
from tests.support.cli import EXECUTABLE, query, records, run
from tests.support.feeds import date_of, returns, weekdays
from tests.support.rows import assert_same, snapshot

SETTINGS = 'levels = [0.95]\n[models.hs]\nmethod = "historical"\nwindow = 20\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tailwatch.toml").write_text(SETTINGS)
    return tmp_path


def write_events(path, series=("A",), count=60):
    values = [*returns(count - 1).tolist(), -0.3]
    events = [
        {"series": s, "date": date_of(d), "return": v}
        for s in series
        for d, v in zip(weekdays(count), values, strict=True)
    ]
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def test_the_demo_fits_one_screen_can_run_again_and_its_next_commands_work(demo_db, folder, monkeypatch):
    shutil.copy(demo_db, "tailwatch.db")
    (folder / "tailwatch.toml").unlink()
    monkeypatch.setattr(sys, "argv", [".venv/bin/tailwatch", "demo"])
    lines = run("demo").stdout.splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert lines[2].startswith("0 new events, 10,564 already stored")
    (crash,) = [line.split() for line in lines if line.startswith("2008-10-15")]
    assert crash[1:4] == ["9.03%", "5.24%!", "10.21%"]
    assert ["historical", "81", "48"] in [line.split()[:3] for line in lines]
    assert [row["state"] for row in records("exceptions")] == ["open"]
    *steps, last = [shlex.split(line)[1:] for line in lines if line.startswith("  .venv/bin/tailwatch ")]
    for step in steps:
        run(*step)
    assert last == ["dashboard"]
    assert [row["series"] for row in records("exceptions", "--state", "approved")] == ["DESK"]


def test_the_demos_zones_are_those_of_the_window_in_the_settings(folder):
    (folder / "tailwatch.toml").write_text("backtest_window = 100\n" + SETTINGS)
    (shown,) = [line.split() for line in run("demo").stdout.splitlines() if line.startswith("hs*")]
    (count,) = query(
        "tailwatch.db",
        "SELECT COUNT(*) AS days FROM (SELECT SUM(breach) OVER (ORDER BY date ROWS 99 PRECEDING) AS x "
        "FROM forecasts WHERE series = 'SPX') WHERE x >= 15",  # binom.cdf(15, 100, 0.05) passes 99.99%
    )
    assert int(shown[3]) == count["days"] > 0


def test_the_demo_keeps_out_of_a_database_with_real_data(folder):
    run("replay", write_events(folder / "a.jsonl", ["SPX"]))
    assert "--db demo.db" in run("demo", status=2).stderr
    assert len(query("tailwatch.db", "SELECT * FROM observations")) == 60


def test_the_demo_keeps_out_of_a_users_own_series_called_desk(folder):
    with writing("tailwatch.db", find_settings(None)) as pipeline:
        pipeline.process(next(demo_data.parcels()))  # as the demo of 0.1.0 left it, with no desk
    run("replay", write_events(folder / "a.jsonl", ["DESK"]))
    assert "--db demo.db" in run("demo", status=2).stderr


def test_bad_rows_are_kept_with_their_lines_and_the_status_is_3(folder, db):
    rows = ["2020-01-02,0.01", "2020-01-03,NaN", "2020-01-06,inf", "2020-13-45,0.01", "2020-01-08,-3.5"]
    rows += ["2020-01-09,abc", *(f"2020-02-{day},0.0{day % 3}" for day in range(10, 29))]
    (folder / "A.csv").write_text("\n".join(["date,return", *rows]))
    for _ in range(2):
        assert "A.csv:3" in run("replay", "A.csv", "--db", db, status=3).stderr
    assert [row["position"] for row in query(db, "SELECT * FROM rejected_events ORDER BY position")] == [
        3,
        4,
        5,
        6,
        7,
    ]
    assert len(query(db, "SELECT * FROM observations")) == 20


def test_several_cores_store_what_one_does(folder):
    write_events(folder / "e.jsonl", "ABCDE", count=300)
    for name, count in (("wide.csv", 280), ("wider.csv", 310)):
        rows = [
            f"{date_of(day)},{value},{-value}"
            for day, value in zip(weekdays(count), returns(count), strict=True)
        ]
        (folder / name).write_text("\n".join(["date,X,Y", *rows]))
    files = ["e.jsonl", "wide.csv", "wider.csv"]
    run("replay", *files, "--db", "one.db", "--jobs", 1)
    subprocess.run([EXECUTABLE, "replay", *files, "--db", "two.db", "--jobs", "2"], check=True, timeout=300)
    assert_same(snapshot("two.db"), snapshot("one.db"))


def test_one_refused_file_stores_nothing_of_any(folder):
    (folder / "empty.csv").write_text("no table here\n")
    run("replay", write_events(folder / "a.jsonl"), "empty.csv", status=2)
    assert not (folder / "tailwatch.db").exists()


def test_an_unknown_portfolio_member_is_refused_before_anything_is_stored(folder):
    (folder / "tailwatch.toml").write_text(SETTINGS + '[portfolios.P]\nmembers = ["AAPL", "MSFT"]\n')
    assert (
        "did you mean MSFTT?"
        in run("replay", write_events(folder / "e.jsonl", ["AAPL", "MSFTT"]), status=2).stderr
    )
    assert not (folder / "tailwatch.db").exists()
    assert "waits for MSFT" in run("replay", write_events(folder / "e.jsonl", ["AAPL"])).stderr
    assert "P is held up by MSFT." in run("status").stdout


def test_status_says_what_its_table_cannot_show(folder):
    slow = '[models.slow]\nmethod = "historical"\nwindow = 500\n'
    (folder / "tailwatch.toml").write_text(f'primary = "slow"\nhorizons = [1, 5]\n{SETTINGS}{slow}')
    desk = [{"series": "D", "date": date_of(day), "pnl": -2.0, "var": {"0.99": 1.0}} for day in weekdays(40)]
    (folder / "desk.jsonl").write_text("".join(json.dumps(event) + "\n" for event in desk))
    run("replay", write_events(folder / "e.jsonl"), "desk.jsonl")
    modelled, reported = (
        run("status", "--series", series, "--model", model).stdout
        for series, model in (("A", "hs"), ("D", "reported"))
    )
    for remark in ("Days: VaR and ES are for that many days", "A: hs stands in while slow warms up."):
        assert remark in modelled
        assert remark not in reported
    for remark in ("reported has no next-day figures", "D: the model_failure alarm is firing for reported."):
        assert remark in reported
        assert remark not in modelled


def test_filters_and_formats_agree(demo_db):
    filters = ["--db", demo_db, "--series", "SPX", "--model", "historical", "--level", "0.99"]
    period = ["--from", "2008-10-09", "--to", "2008-10-15"]
    found = records("breaches", *filters, *period)
    assert [row["date"] for row in found] == ["2008-10-09", "2008-10-15"]
    exported = list(csv.DictReader(io.StringIO(run("breaches", *filters, *period, "--format", "csv").stdout)))
    assert [float(row["var"]) for row in exported] == [row["var"] for row in found]
    assert run("breaches", *filters, *period).stdout.splitlines()[2].split()[4:6] == ["9.03%", "5.24%"]
    (status,) = records("status", *filters)
    assert (status["date"], status["n"], status["zone"]) == ("2018-12-31", 250, "yellow")
    alerts = records("alerts", "--db", demo_db, "--kind", "breach", "--severity", "medium")
    assert {(row["kind"], row["level"], row["payload"]["excess"] > 0) for row in alerts} == {
        ("breach", 0.99, True)
    }


def test_a_filter_that_matches_nothing_is_pointed_out(demo_db):
    result = run("status", "--db", demo_db, "--series", "spx", "--format", "json")
    assert (json.loads(result.stdout), "did you mean SPX?" in result.stderr) == ([], True)


def test_a_note_shows_on_the_breach_and_survives_a_rebuild(folder, db):
    run("replay", write_events(folder / "a.jsonl"), "--db", db)
    last = date_of(weekdays(60)[-1])
    assert (
        f"the nearest is on {last}"
        in run("annotate", "A", "2020-01-01", "--note", "x", "--db", db, status=2).stderr
    )
    for note in ("first thought", "flash crash"):
        run("annotate", "A", last, "--note", note, "--db", db)
    (folder / "tailwatch.toml").write_text(SETTINGS.replace("20", "30"))
    assert "tailwatch rebuild" in run("replay", "a.jsonl", "--db", db, status=2).stderr
    run("config", "--check", "--db", db, status=2)
    run("rebuild", "--db", db)
    assert [row["note"] for row in records("breaches", "--db", db, "--from", last)] == ["flash crash"]
    assert len(query(db, "SELECT * FROM forecasts")) == 30
    assert len(query(db, "SELECT * FROM notes")) == 2


def test_config_prints_settings_that_read_back_alike(folder):
    change = '[[portfolios.P.changes]]\ndate = 2020-01-02\nweights = { "A.B" = 1 }\n'
    (folder / "tailwatch.toml").write_text(SETTINGS + '[portfolios.P]\nmembers = ["A.B", "C"]\n' + change)
    printed = run("config").stdout
    assert tomllib.loads(printed)["backtest_window"] == 250
    (folder / "tailwatch.toml").write_text(printed)
    assert run("config").stdout == printed


def test_config_points_out_a_limit_on_a_series_that_is_not_stored(folder):
    run("replay", write_events(folder / "a.jsonl", ["SPX"]))
    (folder / "tailwatch.toml").write_text(SETTINGS + "[series.spx]\nvar_limit = 0.02\n[series.SPX]\n")
    assert run("config", "--check").stderr == "[series.spx] names no stored series; did you mean SPX?\n"


def test_a_limit_under_a_misspelt_name_is_pointed_out_by_the_load_and_by_status(folder):
    (folder / "tailwatch.toml").write_text(SETTINGS + "[series.growth]\nvar_limit = 0.02\n[series.later]\n")
    told = run("replay", write_events(folder / "a.jsonl", ["Growth"])).stderr
    assert "Growth is a new series, and [series.growth] does not apply to it." in told
    assert run("status").stdout.endswith("\n[series.growth] names no stored series; did you mean Growth?\n")


def test_a_settings_file_that_is_not_unicode_is_pointed_out(folder):
    (folder / "tailwatch.toml").write_bytes(f"# Zürich\n{SETTINGS}".encode("cp1252"))
    assert "save it as UTF-8" in run("config", "--check").stderr


def test_the_breach_log_marks_the_overlapping_periods_that_status_does_not_count(folder):
    (folder / "tailwatch.toml").write_text("horizons = [1, 3]\n" + SETTINGS)
    run("replay", write_events(folder / "a.jsonl", count=200))
    (status,) = [row for row in records("status") if row["horizon"] == 3]
    logged = [line for line in run("breaches").stdout.splitlines() if line.split()[4] == "3"]
    assert 0 < sum("overlaps" not in line for line in logged) == status["exceptions"] < len(logged)


def test_db_upgrade_sets_up_once(db):
    assert "set up" in run("db", "upgrade", "--db", db).stdout
    assert "up to date" in run("db", "upgrade", "--db", db).stdout
    assert records("status", "--db", db) == []


@pytest.mark.parametrize("name", ["=1+1", "<b>x</b>", "a'; --", "../x", "[red]x[/red]", "%s {0} :a ?"])
def test_a_hostile_name_stays_text(folder, db, name):
    run("replay", write_events(folder / "a.jsonl", [name]), "--db", db)
    run("annotate", name, date_of(weekdays(60)[-1]), "--note", "@x\x1b[2J\nnext", "--db", db)
    for command in ("status", "breaches", "alerts", "backtest"):
        options = [command, "--db", db, "--series", name]
        assert {row["series"] for row in records(*options)} == {name}
        assert name in run(*options).stdout
        exported = list(csv.DictReader(io.StringIO(run(*options, "--format", "csv").stdout)))
        assert {row["series"] for row in exported} == {"'=1+1" if name == "=1+1" else name}
    assert run("breaches", "--db", db).stdout.endswith("@x\\x1b[2J\\nnext\n")
    assert run(
        "sql", "SELECT MIN(value) AS v FROM observations", "--db", db, "--format", "csv"
    ).stdout.split() == ["v", "-0.3"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["status"], 1, "no database at tailwatch.db"),
        (["rebuild"], 1, "no database"),
        (["status", "--db", "tailwatch.toml"], 1, "not a database"),
        (["status", "--db", "."], 1, "cannot be used"),
        (["status", "--db", "mysql://u:secret@127.0.0.1/x"], 2, "SQLite or PostgreSQL"),
        (["status", "--level", "99"], 2, "0.99"),
        (["status", "--from", "yesterday"], 2, "2008-10-15"),
        (["breaches", "--from", "2020-02-01", "--to", "2020-01-01"], 2, "is after"),
        (["replay", "missing.csv"], 2, "missing.csv"),
        (["demo", "--db", "no/such/folder.db"], 2, "does not exist"),
        (["config", "--config", "missing.toml"], 2, "cannot be read"),
        (["stauts"], 2, "did you mean status?"),
        (["xyz"], 2, "No such command"),
        (["status", "--db", "~no-such-user.db"], 1, "no database"),
        (["demo", "--db", ""], 2, "it is empty"),
    ],
)
def test_a_mistake_gets_a_message(arguments, status, words):
    message = run(*arguments, status=status).stderr
    assert words in message
    assert "secret" not in message


def test_help_has_examples_and_the_version_prints():
    assert run("--version").stdout == f"tailwatch {__version__}\n"
    for name in {name for names in SECTIONS.values() for name in names} - {"db", "sinks"}:
        assert f"tailwatch {name}" in run(name, "--help").stdout.partition("Example")[2], name


def test_help_and_the_reading_commands_load_nothing_heavy(demo_db):
    reading = [
        ["status"],
        ["breaches"],
        ["alerts"],
        ["sql", "SELECT 1"],
        ["attribution"],
        ["stress"],
        ["config"],
    ]
    reading += [["backtest", "--series", "SPX", "--from", "2018-01-01"]]
    script = f"""
import sys
from tailwatch.cli.main import tailwatch
for arguments in [["--help"], *([*each, "--db", {str(demo_db)!r}] for each in {reading!r})]:
    assert not tailwatch(arguments, standalone_mode=False), arguments
sys.exit(", ".join({{"numba", "arch", "faust"}} & sys.modules.keys()) or 0)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=demo_db.parent)
    assert done.returncode == 0, done.stderr
