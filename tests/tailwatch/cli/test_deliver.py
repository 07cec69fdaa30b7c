"""`replay --deliver`."""

import json

import pytest
import tomli_w

from tests.support.cli import run
from tests.support.feeds import QUICK
from tests.support.mirror import heard, standing
from tests.support.webhook import SECRET, Receiver
from tests.support.workers import events

DAYS = events("A", 60)


@pytest.fixture
def receiver():
    with Receiver() as server:
        yield server


@pytest.fixture
def replay(tmp_path, monkeypatch, receiver):
    monkeypatch.chdir(tmp_path)

    def run_it(rows, status=0, has_sink=True, **more):
        hook = {"type": "webhook", "url": receiver.url, "max_age_days": 100_000, **more}
        (tmp_path / "tailwatch.toml").write_text(
            tomli_w.dumps(QUICK | {"sinks": {"hook": hook} if has_sink else {}})
        )
        (tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, rows)))
        return run("replay", "a.jsonl", "--deliver", status=status).stderr

    return run_it


def test_each_run_leaves_the_receiver_in_step_with_sql(replay, receiver):
    pictures = []
    for rows in (DAYS, [DAYS[-1] | {"return": -0.3}], [DAYS[-1] | {"return": 0.0}]):
        replay(rows)
        pictures.append(heard(receiver.accepted))
        assert pictures[-1] == standing("tailwatch.db")
    assert len(pictures[1].breaches) == len(pictures[2].breaches) + 1


def test_what_is_left_sets_the_status_and_goes_with_a_later_run(replay, receiver):
    receiver.answer = lambda _: (503, {"Retry-After": "3000"})
    rejected = {"series": "A", "date": "soon", "return": 0}
    assert "Left for the next run to deliver to hook" in replay([*DAYS, rejected], status=4)
    receiver.answer = lambda _: 200
    run("sinks", "retry")
    replay(DAYS)
    assert heard(receiver.accepted) == standing("tailwatch.db")


def test_alerts_that_are_given_up_set_the_status_once_and_are_named_each_time(replay, receiver):
    receiver.answer = lambda _: 400
    for status in (4, 0):
        assert "Given up for hook" in replay(DAYS, status, retry_hours=1e-9)


def test_sinks_that_have_gone_from_the_settings_are_missed(replay):
    assert "no sink is set up" in replay(DAYS, has_sink=False)
    replay(DAYS)
    assert "no sink is set up" in replay(DAYS, status=4, has_sink=False)


def test_a_secret_is_looked_for_before_anything_is_stored(replay, receiver, tmp_path, monkeypatch):
    assert "HOOK_SECRET_FILE" in replay(DAYS, status=2, secret_env="HOOK_SECRET")
    assert not (tmp_path / "tailwatch.db").exists()
    (tmp_path / "secret").write_text(SECRET + "\n")
    monkeypatch.setenv("HOOK_SECRET_FILE", "secret")
    replay(DAYS, secret_env="HOOK_SECRET")
    assert "webhook-signature" in receiver.requests[0].headers
