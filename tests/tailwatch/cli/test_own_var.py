"""A VaR made at each close for the next day, on its way into the database."""

import datetime as dt
from contextlib import closing
from itertools import islice

import pandas as pd
import pytest
from kafka import KafkaConsumer

from tailwatch import Monitor
from tests.support.cli import query, run
from tests.support.feeds import QUICK
from tests.support.workers import Deployment

DESK = pd.DataFrame(
    {"pnl": [10.0, -120, 30, -95, -140], "var_99": [100.0, 150, 90, 130, 160]},
    pd.Index(["2024-03-27", "2024-03-28", "2024-04-02", "2024-04-03", "2024-04-04"], name="date"),
)
BREACHES = "SELECT date, var FROM breaches WHERE model = 'reported' ORDER BY date"


def breaches_of(desk):
    var = desk.var_99.shift()
    return [{"date": date, "var": var[date]} for date in desk.index[desk.pnl < -var]]


def replay_day(tmp_path, desk, row, suffix=""):
    path = tmp_path / f"desk_{desk.index[row]}{suffix}.csv"
    desk.iloc[[row]].to_csv(path)
    run("replay", path, "--var-lag", 1, "--db", tmp_path / "t.db")


@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4), (3, 0, 4, 2, 1, 2)])
def test_daily_files_of_one_row_across_a_holiday(tmp_path, order):
    for row in order:
        replay_day(tmp_path, DESK, row)
    assert query(tmp_path / "t.db", BREACHES) == breaches_of(DESK)
    assert len(breaches_of(DESK)) == 3


def test_a_corrected_var_reaches_the_day_after(tmp_path):
    DESK.to_csv(tmp_path / "desk.csv")
    run("replay", tmp_path / "desk.csv", "--var-lag", 1, "--db", tmp_path / "t.db")
    corrected = DESK.replace({90: 99})
    replay_day(tmp_path, corrected, 2, "_v2")
    assert query(tmp_path / "t.db", BREACHES) == breaches_of(corrected) != breaches_of(DESK)


def test_the_options_in_python(tmp_path):
    options = {"roles": {"Flash": "pnl", "Risk": "var:99"}, "var_lag": 1, "var_unit": "thousands"}
    with Monitor(tmp_path / "t.db") as monitor:
        for date, row in DESK.iterrows():
            frame = pd.DataFrame({"desk": ["A"], "Flash": [row.pnl], "Risk": [row.var_99 / 1000]})
            monitor.feed(frame, date=dt.date.fromisoformat(date), **options)
    assert query(tmp_path / "t.db", BREACHES) == breaches_of(DESK)


def test_published_days_carry_the_next_days_var(broker, tmp_path):
    deployment = Deployment(broker, tmp_path / "unused.db", tmp_path, QUICK)
    for date in DESK.index:
        DESK.loc[[date]].to_csv(tmp_path / f"desk_{date}.csv")
    run("publish", *sorted(tmp_path.glob("desk_*.csv")), "--var-lag", 1, "--config", deployment.config)
    options = {"bootstrap_servers": broker.address, "auto_offset_reset": "earliest"}
    with closing(KafkaConsumer(deployment.topic, consumer_timeout_ms=60_000, **options)) as consumer:
        lines = [message.value for message in islice(consumer, len(DESK))]
    (tmp_path / "sent.jsonl").write_bytes(b"\n".join(lines))
    run("replay", tmp_path / "sent.jsonl", "--db", tmp_path / "t.db")
    assert query(tmp_path / "t.db", BREACHES) == breaches_of(DESK)
