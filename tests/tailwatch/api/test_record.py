"""Taking things back, and verifying, through `Monitor`."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

import tailwatch
from schemas.batches import Cursor, Parcel
from tests.releases.scenario import DAYS, SETTINGS, STORED, events
from tests.releases.stored import restore_sqlite
from tests.support.feeds import QUICK, returns

DATES = pd.bdate_range("2024-01-02", periods=50)
PRICES = pd.Series(100 * np.cumprod(1 + returns(50)), DATES)


def test_each_action_has_its_method_and_its_entry():
    with tailwatch.Monitor(config=QUICK, user="ann") as monitor:
        raw = PRICES.where(np.arange(50) < 30, PRICES / 2)
        monitor.feed(raw, series="x", kind="prices")
        monitor.rename("x", "X", "a typo")
        monitor.split("X", DATES[30], 2, "2-for-1", user="bob")
        (void,) = monitor.void("X", DATES[:2], "no trading").loads
        assert len(monitor.observations()) == 47
        monitor.undo(monitor.loads().id.max(), "there was")
        np.testing.assert_allclose(monitor.observations().value, PRICES.pct_change()[1:], atol=1e-14)
        monitor.retire("X", "sold")
        assert monitor.status().empty
        monitor.resume("X", "bought")
        monitor.drop("X", "sold again")
        log = monitor.audit_log()
        assert " ".join(log.action) == "load rename split void void undo retire resume drop"
        assert list(log.user).count("bob") == 1
        assert list(monitor.loads().query("undone_at.notna()").id) == [void]
        assert monitor.verify().head == log.hash.iloc[-1]
        assert monitor.verify()


def test_events_that_would_overwrite_a_series_need_force_and_can_be_rehearsed():
    def sent(seed):
        return (
            {"series": "X", "date": date, "return": r}
            for date, r in zip(DATES, returns(50, seed), strict=True)
        )

    with tailwatch.Monitor(config=QUICK) as monitor:
        monitor.feed(sent(1))
        with pytest.raises(tailwatch.InputError, match="unrelated"):
            monitor.feed(sent(2))
        rehearsed = monitor.feed(sent(2), dry_run=True)
        assert (rehearsed.corrected, rehearsed.loads, len(monitor.loads())) == (50, [], 1)
        assert "would be refused" in rehearsed.notes[-1]
        assert monitor.feed(sent(2), force=True).breaches == rehearsed.breaches


def test_verify_tells_what_the_first_release_computed_from_an_edit(tmp_path):
    path = tmp_path / "released.db"
    restore_sqlite("0.1.0", path)
    with tailwatch.Monitor(path, SETTINGS) as monitor:
        monitor.feed(events(STORED, DAYS))
        found = monitor.verify(["A", "B"])
        assert found.problems == []
        assert any("A: release 0.1.0 computed" in remark for remark in found.remarks)
        with pytest.raises(tailwatch.InputError, match="did not keep its loads apart"):
            monitor.undo(1, "all of it")
        with closing(sqlite3.connect(path)) as connection, connection:
            connection.execute("UPDATE forecast_rows SET es0 = es0 * 2 WHERE date = '2020-04-29'")
            connection.execute("UPDATE input_rows SET reported = NULL WHERE date = '2020-04-01'")
            connection.execute("UPDATE note_rows SET note = 'a market move'")
        problems = " ".join(monitor.verify("A").problems)
        assert "forecast of 2020-04-29" in problems
        assert "values of B are not those" in problems
        assert "it read 'a decimal slip'" in problems


def test_rewind_forgets_the_positions_in_one_topic():
    with tailwatch.Monitor(config={**QUICK, "kafka": {"topic": "ticks"}}) as monitor:
        monitor._pipeline.commit(Parcel(cursors=[Cursor("kafka:ticks/0", 7), Cursor("kafka:other/0", 9)]))
        monitor.rewind(user="ann")
        assert monitor.sql("SELECT source FROM source_cursors")["source"].tolist() == ["kafka:other/0"]
        assert monitor.audit_log().query("action == 'rewind'")["user"].tolist() == ["ann"]
        with pytest.raises(tailwatch.InputError, match="no position in the topic ticks"):
            monitor.rewind("ticks")


def test_a_dry_run_points_out_a_like_name_once():
    with tailwatch.Monitor(config={**QUICK, "portfolios": {"P": {"members": ["SPX"]}}}) as monitor:
        for name in ("SPX", "Gold"):
            monitor.feed(PRICES, series=name, kind="prices")
        for name in ("spx", "gold"):
            notes = monitor.feed(PRICES, series=name, kind="prices", dry_run=True).notes
            assert sum(f"{name} is a new series, and" in note for note in notes) == 1
