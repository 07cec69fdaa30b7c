"""Nothing that a release offered has gone."""

import pytest

from tests.releases import observed
from tests.releases.stored import RELEASES
from tests.releases.surface import DECLARED, OF_A_DATABASE, breaks, recorded


def assert_kept(part, facts):
    facts = set(facts)
    for release in RELEASES:
        assert recorded(release, part)
        assert breaks(recorded(release, part), facts) == [], release


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    observed.fill(db := tmp_path_factory.mktemp("surface") / "surface.db")
    return db


@pytest.mark.parametrize("part", DECLARED)
def test_what_is_declared(part):
    assert_kept(part, DECLARED[part]())


@pytest.mark.parametrize("part", OF_A_DATABASE)
def test_what_is_read_from_a_database(part, filled):
    assert_kept(part, OF_A_DATABASE[part](filled))


def test_what_a_worker_shows(broker, tmp_path):
    assert_kept("worker", observed.worker(broker, tmp_path))


def test_a_loss_or_a_new_demand_is_a_break_and_an_addition_is_none():
    before = ["run", "run --fast", "run requires FILE"]
    assert breaks(before, ["run", "run --fast", "run --slow", "undo", "undo requires LOAD"]) == []
    assert breaks(before, ["run", "run requires --user"]) == ["run --fast", "run requires --user"]
