import datetime as dt
import sqlite3

import pytest

from agents.pipeline.cases import steps
from monitor.store.database import Store
from schemas.errors import InputError
from tests.support.desks import DATES, desk_day, desk_days, disregard, headline, open_desk, states


def test_an_exception_goes_from_open_to_approved_by_a_second_person(db):
    with open_desk(db, losses=[100], regime="basel") as monitor:
        monitor.feed(desk_day(260, -120.0, hypothetical_pnl=-90.0))
        assert states(monitor) == {100: "historical", 260: "open"}
        case = monitor.exceptions().iloc[0]
        assert (case.actual, case.hypothetical, case.missing) == (1, 0, 0)
        assert (case.loss, case.hypothetical_loss, case["var"], case.gap) == (120, 90, 100, -30)
        assert str(case.due.date()) == DATES[265]

        with pytest.raises(InputError, match="must be explained before"):
            monitor.approve("Rates", DATES[260], user="checker")
        monitor.annotate("Rates", DATES[260], "Looking into it.")
        assert monitor.exceptions()[["state", "note"]].values.tolist() == [["open", "Looking into it."]]
        monitor.explain("Rates", DATES[260], "intraday", "A late trade.", user="maker")
        for step in (monitor.approve, monitor.disregard):
            with pytest.raises(InputError, match="by another user"):
                step("Rates", DATES[260], user="MAKER")
        done = monitor.approve("Rates", DATES[260], user="checker")
        assert (done.state, done.cause, done.explained_by, done.approved_by) == (
            ("approved", "intraday", "maker", "checker")
        )
        with pytest.raises(InputError, match="reopen it first"):
            monitor.explain("Rates", DATES[260], "market", "Another story.")
        assert monitor.exceptions().empty
        assert set(monitor.breaches(start=DATES[260]).note) == {"A late trade."}
        log = monitor.audit_log().query("date == @DATES[260]")
        assert log[["user", "action"]].values.tolist() == [
            ["loader", "open"],
            ["loader", "annotate"],
            ["maker", "explain"],
            ["checker", "approve"],
        ]
        assert monitor.verify().problems == []


def test_a_case_is_due_in_the_calendars_business_days_and_follows_the_settings(tmp_path):
    db, config = tmp_path / "t.db", {"regimes": {"frtb": {"due_days": 2}}}
    with open_desk(db, calendar="XNYS", regime="frtb") as monitor:
        monitor.feed(desk_days(range(260, 267), [266]))
        assert DATES[266] == "2024-01-09"
        assert monitor.exceptions().due.astype(str).tolist() == ["2024-01-17"]  # the 15th is a holiday
    with open_desk(db, config=config, calendar="XNYS", regime="frtb") as monitor:
        assert monitor.exceptions().due.astype(str).tolist() == ["2024-01-11"]
        assert monitor.verify()


def test_a_correction_reopens_or_closes_a_case_and_an_undo_brings_it_back(db):
    with open_desk(db) as monitor:
        monitor.feed(desk_days(range(260, 263), [260, 261]))
        disregard(monitor, 260)
        disregard(monitor, 261)
        monitor.feed(desk_day(260, -160.0))
        assert states(monitor) == {260: "open", 261: "disregarded"}
        assert headline(monitor, "exceptions", "all_exceptions") == (1, 2)
        assert "the loss from 150 to 160" in monitor.audit_log().reason.iloc[-1]
        load = monitor.feed(desk_day(261, -5.0)).loads[0]
        assert states(monitor) == {260: "open"}
        assert monitor.exceptions(state="withdrawn").explained_by.tolist() == ["maker"]
        with pytest.raises(InputError, match="withdrawn by a correction"):
            monitor.reopen("Rates", DATES[261])
        monitor.undo(load, "The wrong file.")
        assert states(monitor) == {260: "open", 261: "open"}
        assert headline(monitor, "exceptions", "all_exceptions") == (2, 2)
        monitor.feed([desk_day(262, -101.0), desk_day(200, -101.0)])
        assert states(monitor) == {200: "historical", 260: "open", 261: "open", 262: "open"}
        assert monitor.verify().problems == []


def test_only_a_real_change_in_a_models_var_reopens_a_case():
    def day(row, value):
        return {"series": "A", "date": DATES[row], "return": value}

    with open_desk(days=1, config={"models": {"ewma": {"method": "ewma"}}}) as monitor:
        monitor.feed([day(row, 0.01 * (-1) ** row) for row in range(100)])
        monitor.feed(day(100, -0.2))
        before = monitor.explain("A", DATES[100], "market", "A crash.").var
        monitor.feed(day(60, 0.011))
        assert states(monitor, "A") == {100: "explained"}
        assert monitor.exceptions()["var"][0] != before
        monitor.feed(day(99, 0.05))
        assert states(monitor, "A") == {100: "open"}


def test_cases_follow_a_rename_and_come_back_with_a_dropped_series():
    with open_desk(losses=[100]) as monitor:
        disregard(monitor, 100)
        monitor.rename("Rates", "Swaps", "Reorganised.")
        load = monitor.drop("Swaps", "Closed.").loads[0]
        assert monitor.exceptions(state=None).empty
        assert monitor.verify().problems == []
        monitor.undo(load, "Too soon.")
        assert states(monitor, "Swaps") == {100: "disregarded"}
        assert headline(monitor, "exceptions", "all_exceptions", series="Swaps") == (0, 1)
        assert monitor.verify().problems == []


def test_a_decision_on_a_case_that_changed_since_it_was_shown_is_refused(tmp_path):
    with open_desk(tmp_path / "t.db", losses=[100]) as monitor:
        shown = monitor.explain("Rates", DATES[100], "market", "First.", user="maker")
        monitor.explain("Rates", DATES[100], "model", "Second.", user="maker")
    with Store.open(tmp_path / "t.db") as store, store.write() as connection:
        with pytest.raises(InputError, match="has changed since"):
            steps.approve(connection, "Rates", shown.date, user="checker", revision=shown.revision)
        with pytest.raises(InputError, match=f"the nearest is on {DATES[100]}"):
            steps.reopen(connection, "Rates", shown.date + dt.timedelta(1))


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        ("UPDATE case_rows SET state = 'approved'", "was edited: its state is approved"),
        ("UPDATE case_rows SET due = '2030-01-01'", "was edited: its due is 2030-01-01"),
        ("UPDATE case_rows SET explained_by = 'other'", "was edited: its explained_by is other"),
        ("DELETE FROM case_rows", "was deleted: it was explained"),
        ("UPDATE note_rows SET note = 'Nothing.'", "it read"),
    ],
)
def test_verify_names_a_case_that_was_edited_by_hand(tmp_path, edit, told):
    with open_desk(tmp_path / "t.db", losses=[10], days=20) as monitor:
        monitor.explain("Rates", DATES[10], "market", "Yields rose.")
        connection = sqlite3.connect(tmp_path / "t.db", isolation_level=None)
        connection.execute(edit)
        connection.close()
        [problem] = monitor.verify().problems
    assert told in problem
    assert "Rates" in problem
    assert DATES[10] in problem
