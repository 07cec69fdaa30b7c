import sqlite3

import pytest

from monitor.store.overview import change_mark, exception_places, last_days
from schemas.errors import InputError
from tests.support.cli import run
from tests.support.desks import DATES, desk_day, disregard, open_desk


def test_an_acknowledged_alert_leaves_the_open_list_and_stays_in_the_log(db):
    with open_desk(db, losses=[50, 100, 150, 200, 259]) as monitor:
        ids, logged = monitor.open_alerts().id.tolist(), len(monitor.alerts())
        assert set(monitor.open_alerts().kind) == {"breach", "zone_change"}
        assert ids[0][:8] in run("acknowledge", "--db", db).stdout
        told = run("acknowledge", ids[0][:8], "--note", "Seen.", "--user", "maker", "--db", db).stdout
        assert told == "Acknowledged 1 alert; 1 still open.\n"
        with pytest.raises(InputError, match="No alert has the id"):
            monitor.acknowledge([ids[1], "%" * 8])
        assert [alert.id for alert in monitor.acknowledge(ids)] == ids[1:]
        monitor._pipeline.rebuild("Rates")
        assert monitor.open_alerts().empty
        assert len(monitor.alerts()) == logged
        log = monitor.audit_log().query("action == 'acknowledge'")
        assert (log.user.tolist(), log.reason.iloc[0]) == (["maker", "loader"], "Seen.")
        monitor.feed(desk_day(260, -150.0))
        assert "breach" in set(monitor.open_alerts().kind)
        assert monitor.verify().problems == []


def test_verify_names_an_acknowledgement_made_by_hand(tmp_path):
    with open_desk(tmp_path / "t.db", losses=[19], days=20) as monitor:
        connection = sqlite3.connect(tmp_path / "t.db", isolation_level=None)
        connection.execute("INSERT INTO acknowledgement_rows VALUES (1, 'someone', NULL, '2024-01-01')")
        connection.close()
        assert monitor.verify().problems == ["The acknowledgement of alert 1 is not as the audit log has it."]


def test_the_overview_follows_a_disregarded_exception_and_a_retired_series():
    def read(what, *arguments):
        with monitor._store.read() as connection:
            return what(connection, *arguments)

    with open_desk(losses=[100, 200, 259]) as monitor:
        places, marks = (
            read(exception_places, ["Rates"])["Rates"],
            (read(change_mark), read(change_mark, "Rates")),
        )
        disregard(monitor, 100)
        assert (
            read(exception_places, ["Rates"])["Rates"] == places[1:] == [(DATES[200], 191), (DATES[259], 250)]
        )
        assert not {read(change_mark), read(change_mark, "Rates")} & set(marks)
        assert (len(read(last_days)), len(monitor.open_alerts())) == (1, 1)
        monitor.retire("Rates", "Closed.")
        assert (len(read(last_days)), len(monitor.open_alerts())) == (0, 0)
