import subprocess
import sys

from monitor.compiled import source_digest


def test_a_kernel_gets_a_new_cache_when_anything_that_it_imports_changes(tmp_path):
    def digest(release, limit, wording):
        engine = tmp_path / release
        (engine / "models").mkdir(parents=True)
        (engine / "kernels.py").write_text("from monitor.models import (\n    tails,\n)")
        (engine / "models" / "tails.py").write_text("from monitor.models.constants import LIMIT")
        (engine / "models" / "constants.py").write_text(f"LIMIT = {limit}")
        (engine / "wording.py").write_text(f"WORD = {wording!r}")
        return source_digest(engine / "kernels.py", engine)

    assert digest("a", 1, "loss") == digest("b", 1, "gain") != digest("c", 2, "loss")


def test_compiling_is_announced_once_even_by_forked_processes():
    script = """
import os, numba
from monitor.compiled import on_compile
with on_compile(lambda: print("child" if child == 0 else "parent", flush=True)):
    if child := os.fork():
        os.wait()
    numba.njit(lambda: 1)()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout == "child\n"
