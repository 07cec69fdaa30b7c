"""One alert for a burst of lost or rejected input."""

import datetime as dt

import pytest

from agents.pipeline import input_alerts as module
from monitor.store.database import Store
from schemas.batches import Rejected

START = dt.datetime.fromisoformat("2024-03-05")


@pytest.fixture
def raised(db, monkeypatch):
    with Store.open(db, create=True) as store:

        def raised(minute, *rejected):
            monkeypatch.setattr(module, "clock", lambda _: START + dt.timedelta(minutes=minute))
            with store.write() as connection:
                return module.input_alerts(connection, rejected)

        yield raised


def test_a_burst_ends_with_a_pause_or_after_a_day(raised):
    bad = Rejected("kafka:returns/0", 7, "{", "no JSON")
    minutes = [0, 1, 5, *range(10, 1460, 4)]
    alerts = {minute: alert for minute in minutes for alert in raised(minute, bad)}
    assert list(alerts) == [0, 10, 1450]
    assert len({alert.id for alert in alerts.values()}) == 3


def test_partitions_share_a_burst_and_a_loss_is_not_hidden_by_rejects(raised):
    (first,) = raised(0, *(Rejected(f"kafka:returns/{p}", 7, "{", "no\0JSON") for p in range(3)))
    assert (first.series, first.kind, first.payload["count"]) == ("kafka:returns", "data_quality", 3)
    assert "\0" not in first.message

    later = raised(
        1,
        Rejected("kafka:returns/3", 8, "{", "no JSON"),
        Rejected("kafka:returns/0", 9, "", "gone", lost=True),
        Rejected("stdin", 1, "{", "no JSON"),
    )
    assert [(alert.series, alert.payload["cause"], alert.severity) for alert in later] == [
        ("kafka:returns", "lost_input", "high"),
        ("stdin", "rejected_input", "medium"),
    ]
