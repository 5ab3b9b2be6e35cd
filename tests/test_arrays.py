import os
import subprocess
import sys

import pytest

from semicomp_core import arrays
from tests.support import ROOT

KERNEL = "from semicomp_core.arrays import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


OUTER = """
from inner import Pair, inner
from semicomp_core.arrays import kernel

@kernel
def outer(pair: Pair):
    "Calls a kernel that is defined later."
    return later() + 10 * pair.first

@kernel
def later():
    return inner()
"""
INNER = """
from typing import NamedTuple
from semicomp_core.arrays import kernel

MESSAGE = "a warning"
STEPS = (1, 5)

class Pair(NamedTuple):
    first: int; second: int

@kernel
def inner():
    return STEPS[0] * 1
"""


@pytest.mark.parametrize(
    ("old", "new", "value", "cached"),
    [
        ('"a warning"', '"another"\n\n', 31, True),
        ("\n@kernel\ndef outer", "\n# a comment\n@kernel\ndef outer", 31, True),
        ("defined later", "below", 31, True),
        ("* 1\n", "* 2\n", 32, False),
        ("(1, 5)", "(3, 5)", 33, False),
        ("first: int; second: int", "second: int; first: int", 41, False),
    ],
    ids=["message", "line", "docstring", "callee", "constant", "layout"],
)
def test_a_kernel_is_compiled_again_only_when_what_it_builds_in_changes(
    tmp_path, old, new, value, cached
):
    def run(change):
        (tmp_path / "outer.py").write_text(OUTER.replace(*change))
        (tmp_path / "inner.py").write_text(INNER.replace(*change))
        script = "from outer import *; print(outer(Pair(3, 4)), len(outer.stats.cache_hits))"
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
        environment["NUMBA_CACHE_DIR"] = str(tmp_path)
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    assert old in OUTER + INNER and run(("", "")) == ["31", "0"]
    assert run((old, new)) == [str(value), str(int(cached))]
    assert len(list(tmp_path.rglob("*.nbi"))) == 3  # what is outdated has been removed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        # As when neither the package's folder nor the user's own can be written to.
        ("caching.CacheImpl._locator_classes = []", "no cache folder can be written to"),
        ("caching.IndexDataCacheFile.__init__ = lambda *_, **__: None", "Numba is untried"),
    ],
    ids=["no folder", "no private stamp"],
)
def test_without_a_safe_cache_kernels_still_run_and_the_user_is_told_once(tmp_path, change, cause):
    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 1))
    script = f"from numba.core import caching; {change}; from outer import outer; print(outer())"
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert done.stdout == "1\n" and not list(tmp_path.rglob("*.nbi"))
    assert cause in done.stderr and done.stderr.count("\n") == 1


def test_a_kernel_counts_references_if_numba_no_longer_lets_it_stop(monkeypatch):
    def options():
        return arrays.kernel_with(count_references=False)(lambda: 1).targetoptions

    assert options()["_nrt"] is False
    monkeypatch.setattr(arrays, "import_module", lambda name: object())
    assert "_nrt" not in options()


def test_every_kernel_is_made_by_the_one_decorator():
    sources = (ROOT / "semicomp_core").rglob("*.py")
    assert [path.name for path in sources if "njit" in path.read_text("utf-8")] == ["arrays.py"]
