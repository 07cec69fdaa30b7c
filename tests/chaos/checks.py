"""What must hold once the workers have caught up."""

import time

from tests.support.mirror import heard, standing
from tests.support.restores import without_forgotten
from tests.support.rows import RESULTS, assert_same, snapshot

_VIEWS = [view for view in RESULTS if view != "alerts"]
"""Corrections leave alerts of their own, so it is the standing ones that are compared."""
_PATIENCE_SECONDS = 120


def check_rows(site):
    deployment = site.deployment
    reference = deployment.folder / f"reference-{time.monotonic_ns()}.db"
    deployment.replay(site.feed.clean(), reference)
    expected, picture = snapshot(reference, _VIEWS), standing(reference)
    assert expected["breaches"]
    deployment.wait_until_stored(*site.workers)

    def compare():
        assert_same(snapshot(deployment.db, _VIEWS), expected)
        found = standing(deployment.db)
        _assert_equal(found.breaches.keys(), picture.breaches.keys(), "breach alerts, against the replay")
        _assert_equal(found.firing.keys(), picture.firing.keys(), "firing conditions, against the replay")

    _eventually(compare)


def check_receiver(site):
    deployment = site.deployment

    def compare():
        events = without_forgotten(site.hook.accepted)
        for ours, theirs in zip(heard(events), standing(deployment.db), strict=True):
            _assert_equal(ours.items(), theirs.items(), "the webhook, against SQL")

    _eventually(compare)


def _assert_equal(found, expected, what):
    assert found == expected, f"{what}: has {found - expected} and lacks {expected - found}"


def _eventually(check):
    """Offsets that have come to their ends do not show that a log is about to be read again."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            return check()
        except AssertionError:
            if time.monotonic() > deadline:
                raise
        time.sleep(1)
