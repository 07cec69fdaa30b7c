import subprocess
import sys

import msgspec
import pytest

from monitor.models.registry import build_model
from schemas.errors import StoreError
from schemas.models import DEFAULT_MODELS
from tests.monitor.models.driving import settings_of, target


@pytest.mark.parametrize(
    ("table", "levels", "remedy"),
    [
        ({"method": "historical", "window": 99}, (0.99,), "`window` is 99.*at least 100"),
        ({"method": "historical", "min_window": 50}, (0.95, 0.99), "`min_window` is 50.*at least 100"),
        ({"method": "gjr", "tail": "empirical", "window": 500}, (0.999,), "at least 1000"),
        ({"method": "recommended"}, (0.999,), "`min_window` is 250.*at least 1000"),
        ({"method": "evt"}, (0.99, 0.9), "level 0.9 is not beyond `threshold`"),
        ({"method": "ewma", "tail": "evt", "window": 99}, (0.99,), "10 losses.*at least 100"),
        ({"method": "monte-carlo", "paths": 998}, (0.99,), "at least 1000"),
    ],
)
def test_a_level_out_of_reach_is_refused_with_the_remedy(table, levels, remedy):
    with pytest.raises(ValueError, match=remedy):
        settings_of(**table).check(levels)


def test_the_shortest_window_for_a_level_is_allowed_despite_rounding():
    assert settings_of(method="historical", window=10).check((0.9,)) is None
    assert settings_of(method="evt", window=100).check((0.99,)) is None


@pytest.mark.parametrize(
    ("table", "remedy"),
    [
        ({"method": "gaussian", "min_window": 251}, "lower it"),
        ({"method": "garch", "window": 50}, "at least 100"),
        ({"method": "garch", "scaling": "window"}, 'tail = "empirical"'),
        ({"method": "ewma", "lambda": 1}, "lambda"),
        ({"method": "ewma", "tail": "t", "window": 100, "warmup": 101}, "at least 101"),
        ({"method": "student-t", "nu": 2}, "nu"),
        ({"method": "monte-carlo", "paths": 1001}, "even number"),
        ({"method": "evt", "extremes": "block-maxima", "window": 200}, "at least 210"),
        ({"method": "evt", "extremes": "block-maxima", "threshold_loss": 1}, "remove `threshold_loss`"),
    ],
)
def test_contradictory_settings_are_refused(table, remedy):
    with pytest.raises(msgspec.ValidationError, match=remedy):
        settings_of(**table)


@pytest.mark.parametrize("state", [b"", b"\x02\x90", b"\x01\xc1", b"\x01\x90"])
def test_a_damaged_state_is_refused(state):
    with pytest.raises(StoreError, match="rebuild"):
        build_model(DEFAULT_MODELS["recommended"], target()).load(state)


def test_descriptions_load_nothing_heavy():
    code = "import sys, monitor.models.descriptions; print({'numba', 'arch', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
