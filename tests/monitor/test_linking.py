import gc
import os
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import FunctionType

import numba
import numpy as np
import pytest
from numba.extending import is_jitted

from monitor.compiled import LINKED_RELEASES, kernel
from monitor.models.densities import log_density

KERNELS = """
import numpy as np
from monitor.compiled import kernel

@kernel
def ratios(values, divisor):
    out = np.empty(len(values))
    for i in range(len(values)):
        out[i] = values[i] / divisor
    return out

@kernel
def last_ratio(values):
    return ratios(values, 4.0)[-1]
"""


def test_the_pinned_numba_is_one_that_kernels_are_linked_for():
    pins = (Path(__file__).parents[2] / "constraints.txt").read_text()
    releases = re.findall(r"^numba==(\d+)\.(\d+)", pins, re.MULTILINE)
    assert (int(releases[-1][0]), int(releases[-1][1])) in LINKED_RELEASES


@cache
def built_by_numba(function):
    """With all the kernels that it calls."""
    names = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    callees = {name: built_by_numba(each.py_func) for name, each in names.items() if is_jitted(each)}
    return numba.njit(error_model="numpy")(FunctionType(function.__code__, function.__globals__ | callees))


@pytest.mark.parametrize("shape", [(), (1 / 5,), (1 / 7, -0.3)])
def test_a_kernel_gives_the_bits_of_numbas_own_build(shape):
    z = np.random.default_rng(0).standard_t(4, size=1003)

    def outputs(build):
        slopes, gradient = np.empty(len(z)), np.empty(len(shape))
        return [build(z, np.array(shape), slopes, gradient), *slopes, *gradient]

    assert outputs(log_density) == outputs(built_by_numba(log_density.py_func))


def test_a_kernel_that_was_cached_inside_its_caller_can_still_be_called_alone(tmp_path):
    (tmp_path / "pair.py").write_text(KERNELS)
    script = """
import sys, numba, numpy as np, pair
from monitor.compiled import on_compile
with on_compile(lambda: print("compiling")):
    print(pair.last_ratio(np.arange(3.0)), pair.ratios(np.ones(1), 0.0), "numba.np.linalg" in sys.modules)
"""
    paths = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": paths}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment, text=True) for _ in range(2)
    )
    assert first == "compiling\n0.5 [inf] True\n"
    assert second.startswith("0.5 [inf]")
    if numba.version_info.short in LINKED_RELEASES:
        assert second.endswith("False\n"), "loading a kernel imported the compiler"


def test_a_kernel_that_cannot_be_compiled_says_so_and_leaves_the_garbage_collector_on():
    with pytest.raises(numba.TypingError, match="shape"):
        kernel(lambda value: value.shape)(1.0)
    assert gc.isenabled()
