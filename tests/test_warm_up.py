import subprocess
import sys
import warnings

from numba.core import event

import semicomp_core as sc
from semicomp_core.warm_up import warm_up
from tests.support import ROOT, random_frame

ANALYSES = [
    {"by": "arm", "single_endpoint": True, "scatter": True, "family": "gumbel"},
    {"baseline": "weibull", "frailty": "lognormal", "clock": "semi-markov", "checks": False},
    {"model": "marginal", "checks": False},
    {"model": "linear", "checks": False},
    {"model": "bayesian", "centres": "arm", "single_endpoint": True, "minutes": 0.01},
    {"model": "aft", "single_endpoint": True, "minutes": 0.01},
]


def test_after_the_warm_up_no_analysis_compiles_or_loads_a_kernel():
    """In a new process, since earlier tests have filled this one."""
    command = [sys.executable, "-m", "tests.test_warm_up"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True)
    warming, afterwards = map(int, done.stdout.split())
    assert warming > 20 and afterwards == 0


def uses_of_the_compiler(job):
    with event.install_recorder("numba:compiler_lock") as recorder:
        job()
    return len(recorder.buffer)


def analyse():
    frame = random_frame(0, n=120)
    delayed = frame.assign(entry=frame.time1 / 2 * (frame.index % 2))
    for place, options in enumerate(ANALYSES):
        sc.make_report(frame, options=options)
        if place == 0:
            sc.make_report(delayed, options=options)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(uses_of_the_compiler(warm_up), uses_of_the_compiler(analyse))
