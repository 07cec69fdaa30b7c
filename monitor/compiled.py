"""Compiled kernels: their decorator, where they are cached, and word of when they compile."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., object])

_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. Kernels release the GIL and divide as numpy does.

    The cache lies in NUMBA_CACHE_DIR, beside the source, or in the user's cache folder: the first
    that can be written. Failing all three it lies in a private folder among the temporary files.
    """
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:
        numba.config.CACHE_DIR = _private_folder()
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


@contextmanager
def on_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` when the first kernel starts to compile. Loading one from the cache is silent."""
    once = cache(announce)

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            once()

        def on_end(self, _: Any) -> None:
            """Numba requires it."""

    with event.install_listener("numba:compile", Listener()):
        yield


@cache
def _private_folder() -> str:
    """Cached kernels are code, so a folder that anyone else could write to is not used."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"tailwatch-kernels-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return str(folder)
    return tempfile.mkdtemp(prefix="tailwatch-kernels-")
