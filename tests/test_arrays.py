import os
import subprocess
import sys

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
