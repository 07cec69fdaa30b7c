"""Compiled kernels: their decorator, where they are cached, and word of when they compile."""

import hashlib
import mmap
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.registry import cpu_target

F = TypeVar("F", bound=Callable[..., object])

LINKED_RELEASES = ((0, 68),)
"""Of numba, on which `monitor.linking` is tested. Others give the same results, and compile for longer."""

_ENGINE = Path(__file__).parent
_IMPORT = re.compile(rb"^ *from monitor([\w.]*) import (\([^)]*|.*)", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile on first call and cache on disk. Kernels release the GIL and divide as numpy does.

    Write them as plain loops: array expressions and assignments to slices take seconds to compile.
    One kernel calls another with all its arguments, by position.
    """
    # Numba reads the folder as it decorates; other users of numba in the process keep their own.
    folder = Path(_cache_folder()) / source_digest(Path(function.__code__.co_filename))
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        if _links():
            from monitor.linking import linked_kernel

            return cast(F, linked_kernel(function))
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = theirs


@contextmanager
def on_compile(announce: Callable[[], object]) -> Iterator[None]:
    """Call `announce` when the first kernel starts to compile. Loading one from the cache is silent."""
    announced = mmap.mmap(-1, 1)  # shared with the processes that are forked meanwhile

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _: Any) -> None:
            if not announced[0]:
                announced[0] = 1
                announce()

        def on_end(self, _: Any) -> None:
            """Numba requires it."""

    with event.install_listener("numba:compile", Listener()):
        yield


def load_compiler() -> None:
    """Have numba set itself up, as it does for the first kernel, so that forked processes need not."""
    if _links():
        from monitor.linking import prepare_loading

        prepare_loading()
    else:
        cpu_target.target_context.refresh()


def _links() -> bool:
    return numba.version_info.short in LINKED_RELEASES and not numba.config.DISABLE_JIT


def source_digest(module: Path, engine: Path = _ENGINE) -> str:
    """Numba watches only a kernel's own file, and so would keep the old code of a kernel or constant
    that it takes from another. Hence a cache belongs to a module with all of the engine that it imports."""
    found, unread = {module}, [module]
    while unread:
        imported = _read(unread.pop(), engine)[1] - found
        found |= imported
        unread += imported
    return hashlib.sha256(b"".join(_read(path, engine)[0] for path in sorted(found))).hexdigest()[:16]


@cache
def _read(module: Path, engine: Path) -> tuple[bytes, frozenset[Path]]:
    """A module's source, and the files of the engine that it imports."""
    source, imported = module.read_bytes(), []
    for package, names in _IMPORT.findall(source):
        origin = engine.joinpath(*package.decode().split("."))
        imported += [origin / f"{name}.py" for name in re.findall(r"\w+", names.decode()) if origin.is_dir()]
        imported.append(origin.with_suffix(".py"))
    return source, frozenset(path for path in imported if path.is_file())


@cache
def _cache_folder() -> str:
    """Under the first place that can be written to."""
    name = "tailwatch-kernels"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    for root in filter(None, (numba.config.CACHE_DIR, _ENGINE / "__pycache__", user_cache)):
        with suppress(OSError):
            folder = Path(root) / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return _private_folder(name)


def _private_folder(name: str) -> str:
    """Cached kernels are code, so a temporary folder that anyone else could write to is not used."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"{name}-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return str(folder)
    return tempfile.mkdtemp(prefix=name)
