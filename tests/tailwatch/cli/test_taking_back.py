"""Mistakes, and the ways back, from the command line."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import tomli_w

from tests.support.cli import query, records, run
from tests.support.feeds import QUICK, returns

DATES = pd.bdate_range("2024-01-02", periods=60)
PNL = returns(60, seed=3) * 1e6


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TAILWATCH_USER", "ann")
    Path("tailwatch.toml").write_text(tomli_w.dumps(QUICK))


def desk(name, pnl=PNL, dates=DATES, series="Rates", digits=6, var=25_000):
    rows = {"date": dates, "desk": series, "pnl": np.round(pnl, digits), "var": var}
    pd.DataFrame(rows).to_csv(name, index=False)
    return name


def sql(text):
    return [tuple(row.values()) for row in query("tailwatch.db", text)]


def test_a_wrong_date_is_found_among_the_loads_and_undone():
    run("replay", desk("history.csv"))
    breaches = sql("SELECT * FROM breaches ORDER BY 1, 2, 3, 4")
    run("replay", desk("typo.csv", [-9e4], ["2024-01-06"]), "--user", "bob")
    first, second = records("loads")
    assert (first["user"], first["accepted"], second["user"]) == ("ann", 60, "bob")
    assert Path(second["source"]) == Path("typo.csv").absolute()
    assert "1 day withdrawn" in run("undo", second["id"], "--reason", "a Saturday").stdout
    assert sql("SELECT * FROM breaches ORDER BY 1, 2, 3, 4") == breaches
    assert "2024-01-06" in run("breaches", "--history").stdout
    assert "a Saturday" in run("audit").stdout
    assert "Verified 1 series and 3 entries" in run("verify").stdout


def test_an_undo_tells_of_a_limit_that_is_exceeded_again():
    Path("tailwatch.toml").write_text(tomli_w.dumps(QUICK | {"series": {"Rates": {"var_limit": 20_000}}}))
    run("replay", desk("history.csv"))
    later = pd.bdate_range(DATES[-1], periods=11)[1:]
    run("replay", desk("later.csv", PNL[:10] / 100, later, var=10_000))
    told = run("undo", 2, "--reason", "another desk's").stdout
    assert "Now open: Rates on 2024-01-02: 99% VaR of 25,000 (reported) is over its limit" in told


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["undo", 9], "no load 9"),
        (["undo", 10**30], "no load"),
        (["void", "rates", "2024-01-03"], "did you mean Rates"),
        (
            ["void", "Rates", "2024-01-03", "2024-01-06"],
            "no value on 2024-01-06; the nearest is on 2024-01-05",
        ),
        (["split", "Rates", "2024-01-03", "2"], "has no price"),
        (["split", "Rates", "2024-01-03", "two"], "not a ratio"),
        (["series", "rename", "Rates", " "], "empty"),
        (["series", "resume", "Rates"], "not retired"),
        (["series", "drop", "Rates", "--user", ""], "user name is empty"),
    ],
)
def test_a_refusal_names_its_cause_and_changes_nothing(command, cause):
    run("replay", desk("history.csv"))
    assert cause in run(*command, "--reason", "a try", status=2).stderr
    assert sql("SELECT COUNT(*) FROM audit_log UNION ALL SELECT COUNT(*) FROM observations") == [(1,), (60,)]


def test_a_dropped_series_still_shows_in_the_breach_history():
    run("replay", desk("history.csv"))
    assert "reason is empty" in run("series", "drop", "Rates", "--reason", " ", status=2).stderr
    run("series", "drop", "Rates", "--reason", "a test desk")
    assert "Rates" in run("breaches", "--history").stdout
    assert sql("SELECT * FROM series") == []
    run("verify")


@pytest.mark.parametrize("other", [returns(60, seed=4) * 1e6, PNL / 3, -PNL], ids=["desk", "unit", "sign"])
def test_unrelated_values_replace_a_series_only_by_force(other):
    assert "--force" in run("replay", desk("a.csv"), desk("b.csv", other), status=2).stderr
    assert not Path("tailwatch.db").exists()
    run("replay", "a.csv")
    assert "60 stored values of Rates" in run("replay", "b.csv", status=2).stderr
    assert "60 corrected" in run("replay", "b.csv", "--force").stdout


def test_another_var_for_every_day_needs_force_too():
    run("replay", desk("a.csv"))
    assert "60 stored VaR figures" in run("replay", desk("b.csv", var=100_000), status=2).stderr


def test_a_file_of_the_same_name_from_another_folder_is_pointed_out():
    for folder, pnl in (("rates", 5), ("fx", -7)):
        Path(folder).mkdir()
        Path(folder, "pnl.csv").write_text(f"date,pnl\n2024-01-02,{pnl}\n")
    assert str(Path("rates/pnl.csv").absolute()) in run("replay", "rates/pnl.csv", "fx/pnl.csv").stderr


def test_a_restatement_of_every_day_by_a_little_needs_no_force():
    run("replay", desk("a.csv"))
    assert "60 corrected" in run("replay", desk("b.csv", PNL * 1.05 + 300)).stdout


def test_the_same_figures_with_other_digits_are_no_correction():
    run("replay", desk("a.csv"))
    for digits in (2, 0, 8):
        assert "60 already stored" in run("replay", desk("b.csv", digits=digits)).stdout
    cent = PNL.round(2)
    cent[5] += 0.02
    assert "1 corrected" in run("replay", desk("c.csv", cent)).stdout


def test_a_dry_run_shows_the_changes_and_stores_none():
    assert (
        "Rates (a new series): 50 new days"
        in run("replay", desk("a.csv", PNL[:50], DATES[:50]), "--dry-run").stdout
    )
    assert not Path("tailwatch.db").exists()
    run("replay", "a.csv")
    stored, changed = Path("tailwatch.db").read_bytes(), PNL.copy()
    changed[3] = -99_000
    shown = run("replay", desk("b.csv", changed), "--dry-run").stdout
    assert "10 new days (2024-03-12 to 2024-03-25), 1 changed day" in shown
    assert "becomes -99,000" in shown
    assert Path("tailwatch.db").read_bytes() == stored
    assert shown.splitlines()[-1].endswith(run("replay", "b.csv").stdout.strip())


@pytest.mark.parametrize(("name", "warns"), [("RATES", True), ("Rates_v2", True), ("Credit", False)])
def test_a_name_like_a_stored_one_is_pointed_out(name, warns):
    run("replay", desk("a.csv"))
    for options in (["--dry-run"], []):
        assert (
            "Rates is stored already" in run("replay", desk("b.csv", series=name), *options).stderr
        ) == warns


@pytest.mark.parametrize(
    ("edit", "finding"),
    [
        (
            "DELETE FROM breach_rows WHERE model = 'reported' AND date = '{breach}'",
            "breach of {breach} (reported",
        ),
        ("UPDATE breach_rows SET loss = loss - 1 WHERE superseded_at IS NULL", "has loss"),
        ("DELETE FROM breach_rows WHERE superseded_at IS NOT NULL", "breach_history holds 0"),
        ("DELETE FROM superseded_input_rows", "observation_history holds 0"),
        ("UPDATE note_rows SET note = 'nothing to see'", "it read 'booked late'"),
        ("DELETE FROM note_rows", "was deleted"),
        ("UPDATE input_rows SET value = 0 WHERE date = '{breach}'", "forecast of {breach}"),
        ("UPDATE forecast_rows SET var0 = var0 * 1.01 WHERE date = '2024-03-01'", "forecast of 2024-03-01"),
        ("UPDATE status_rows SET exceptions = 0", "has exceptions 0"),
        ("UPDATE audit_rows SET reason = 'other' WHERE action = 'void'", "does not match its hash"),
        ("DELETE FROM audit_rows WHERE seq = 2", "Entry 2 of the audit log is missing"),
        ("DELETE FROM audit_rows WHERE seq = 3", "is not in the audit log"),
        ("UPDATE load_rows SET user_name = 'bob'", "Load 1 is not as the audit log has it"),
        ("UPDATE series_states SET state = 'text'", "Rates: its rows cannot be read"),
        ("DELETE FROM void_rows", "values of Rates are not those that were loaded"),
        ("UPDATE superseded_input_rows SET value = 1", "values of Rates are not those"),
        (
            "INSERT INTO retired_series SELECT id, last_date, updated_at FROM series_states",
            "Rates is retired",
        ),
        ("DELETE FROM series_states", "deleted by hand"),
    ],
)
def test_verify_names_what_was_altered_by_hand(edit, finding):
    run("replay", desk("history.csv"))
    run("void", "Rates", "2024-01-03", "--reason", "a holiday")
    ((breach,),) = sql("SELECT MAX(date) FROM breaches WHERE model = 'reported'")
    run("annotate", "Rates", breach, "--note", "booked late")
    with closing(sqlite3.connect("tailwatch.db")) as connection, connection:
        assert connection.execute(edit.format(breach=breach)).rowcount
    assert finding.format(breach=breach) in run("verify", status=1).stdout


def test_a_rebuild_does_not_hide_an_edited_loss():
    run("replay", desk("history.csv"))
    with closing(sqlite3.connect("tailwatch.db")) as connection, connection:
        connection.execute("UPDATE input_rows SET value = -1 WHERE value < -25000")
    run("rebuild")
    assert "values of Rates are not those that were loaded" in run("verify", status=1).stdout


def test_a_reports_head_shows_that_the_log_was_not_written_anew():
    run("replay", desk("history.csv"))
    run("report", "--out", "review", "--plots", 0)
    head = json.loads(Path("review/manifest.json").read_text())["audit_head"]
    assert head in Path("review/report.md").read_text()
    run("series", "retire", "Rates", "--reason", "closed")
    run("verify", "--head", head)
    run("replay", "history.csv", "--db", "forged.db")
    assert "No entry" in run("verify", "--head", head, "--db", "forged.db", status=1).stdout
