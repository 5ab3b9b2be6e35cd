import os
import subprocess
import sys

import pytest

from semicomp_core import arrays
from tests.support import ROOT

KERNEL = "from semicomp_core.arrays import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"


def test_a_cached_kernel_notices_a_change_to_one_that_it_calls_in_another_file(tmp_path):
    def run():
        script = "from outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
        environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (tmp_path / "outer.py").write_text(KERNEL.format("from inner import inner", "outer", "inner()"))
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 1))
    assert [run(), run()] == [["1", "0"], ["1", "1"]]
    (tmp_path / "inner.py").write_text(KERNEL.format("", "inner", 2))
    assert run() == ["2", "0"]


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
