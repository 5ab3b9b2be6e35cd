"""The time-ratio sampler beside SemiCompRisks' BayesID_AFT: `python -m benchmarks.aft`.

CPU time and ESS are counted as in `bayes`. The peer's Dirichlet sampler is so slow that its chains
here are far too short to converge. An ESS cannot fall much below the number of half chains, so its
figure is then an upper bound, and our ratio a lower one.
"""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from semicomp_core import load
from semicomp_core.aft import fit_aft
from semicomp_core.cohort import Cohort
from semicomp_core.mcmc.diagnostics import diagnose

from .bayes import CLUSTERED, DATA
from .harness import Measure, report

PAQUID = {
    "progression": {"time": "r", "status": "dementia", "since": "l"},
    "death": {"time": "t", "status": "death"},
    "entry": "e",
}
_FILE = DATA / "clustered.csv"
_PEER = {"lognormal": ("LN", 15_000, 10), "dirichlet": ("DPM", 300, 1)}  # scans and thinning


def _peer_rate(errors: str) -> float | None:
    """The smallest ESS per CPU second of two chains, or None if the peer is not installed."""
    if not (rscript := shutil.which("Rscript")):
        return None
    model, scans, thin = _PEER[errors]
    with tempfile.TemporaryDirectory() as folder:
        out, script = Path(folder, "draws.csv"), Path(__file__).with_name("aft_peer.R")
        options = [script, model, _FILE, scans, thin, out, *map(",".join, CLUSTERED.values())]
        run = subprocess.run([rscript, *map(str, options)], capture_output=True, text=True)
        if run.returncode == 3:
            return None
        run.check_returncode()
        draws = pd.read_csv(out).to_numpy().T
    return diagnose(draws.reshape(len(draws), 2, -1)).worst[1] / float(run.stdout.split()[-1])


def efficiency(job: str, errors: str, times: int) -> Measure:
    target = f"{times} times BayesID_AFT's ESS per CPU second"
    if not _FILE.exists():
        return Measure(job, target, "needs ../shared/reference/data/clustered.csv", None)
    frame = pd.read_csv(_FILE)
    fit_aft(Cohort(frame[:300]), errors=errors, budget=0.1)  # so that the kernels are compiled
    began = time.process_time()
    fit = fit_aft(Cohort(frame), CLUSTERED, errors=errors)
    ours = fit.ess / (time.process_time() - began)
    if (theirs := _peer_rate(errors)) is None:
        return Measure(job, target, f"{ours:,.0f} a second; BayesID_AFT is not installed", None)
    result = f"{ours:,.0f} against {theirs:.2g} a second: {ours / theirs:,.0f} times"
    return Measure(job, target, result, fit.converged and ours >= times * theirs)


def paquid() -> Measure:
    job, target = "Log-normal AFT, paquid, from the file", "converges within a minute of CPU"
    if not (file := DATA / "paquid.csv").exists():
        return Measure(job, target, "needs ../shared/reference/data/paquid.csv", None)
    began = time.process_time()
    fit = fit_aft(load(file, PAQUID), ["certif", "gender"])
    seconds = time.process_time() - began
    result = f"{fit.seconds:.1f} s ({seconds:.1f} s of CPU)"
    return Measure(job, target, result, fit.converged and seconds <= 60)


def measures() -> Iterator[Measure]:
    yield efficiency("Log-normal AFT, clustered", "lognormal", 100)
    yield efficiency("Dirichlet AFT, clustered", "dirichlet", 50)
    yield paquid()


if __name__ == "__main__":
    report(measures())
