import datetime as dt

import numpy as np
import pytest

from schemas.arrays import to_day
from schemas.batches import Cursor, Parcel, Rejected
from tests.support.feeds import batch, feed, frame, open_pipeline, weekdays


@pytest.mark.parametrize(
    ("kind", "value", "reason"),
    [
        ("return", -1.01, "impossible"),
        ("return", 250, "--percent"),
        ("return", np.nan, "not a number"),
        ("return", np.inf, "impossible"),
        ("log_return", -50, "impossible"),
        ("price", 0, "--kind levels"),
        ("pnl", 1e200, "too large"),
    ],
)
def test_an_impossible_value_is_kept_with_its_reason_and_the_rest_goes_on(kind, value, reason):
    pipeline = open_pipeline()
    for _ in range(2):
        feed(pipeline, batch("A", weekdays(3), [0.5, value, 0.5], kind))
    (rejected,) = frame(pipeline, "SELECT * FROM rejected_events").itertuples()
    assert (rejected.position, reason in rejected.reason, "2015-01-06" in rejected.raw) == (2, True, True)
    assert frame(pipeline, "SELECT MAX(date) AS date FROM observations").date[0] == "2015-01-07"


def test_a_future_date_does_not_make_later_events_late():
    pipeline, today = open_pipeline(), to_day(dt.datetime.now(dt.UTC).date())
    assert "future" in feed(pipeline, batch("A", today + 3650, 0.01)).rejected[0].reason
    assert frame(pipeline, "SELECT * FROM series").empty
    outcome = feed(pipeline, batch("A", [today, today + 1], [0.01, 0.02]))
    assert (outcome.accepted, outcome.alerts) == (2, [])


def test_pnl_is_not_mixed_into_returns():
    pipeline = open_pipeline()
    outcome = feed(pipeline, batch("A", 100, 0.01), batch("A", 101, 5000, "pnl"), batch("A", 102, 0.02))
    assert (outcome.accepted, len(outcome.rejected)) == (2, 1)
    assert "stored as returns" in outcome.rejected[0].reason


def test_any_bytes_can_be_stored_and_a_cursor_never_moves_back(db):
    pipeline = open_pipeline(db=db)
    source = "caf\udce9.csv"
    pipeline.commit(Parcel(rejected=[Rejected(source, 1, "a\0b", "why")], cursors=[Cursor(source, 9, "one")]))
    pipeline.commit(Parcel(cursors=[Cursor(source, 4, "one")]))
    assert pipeline.cursor(source).offset == 9
    pipeline.commit(Parcel(cursors=[Cursor(source, 2, "two")]))
    assert pipeline.cursor(source) == Cursor(source, 2, "two")
    assert frame(pipeline, "SELECT raw FROM rejected_events").raw[0] == "a\\x00b"
