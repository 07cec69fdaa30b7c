"""The decorator for compiled kernels."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. Kernels release the GIL and divide as numpy does."""
    return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
