"""The Bayesian samplers beside SemiCompRisks' BayesID_HReg: `python -m benchmarks.bayes`.

Our CPU time is that of a whole fit, with its warm-up and its convergence checks, and our ESS is the
smallest over every reported parameter. The peer's is the smallest over theta and the coefficients.
"""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from semicomp_core.arrays import Floats
from semicomp_core.bayes import fit_bayes
from semicomp_core.cohort import TRANSITIONS, Cohort
from semicomp_core.mcmc.diagnostics import diagnose

from .harness import Measure, report

DATA = Path(__file__).resolve().parents[2] / "shared" / "reference" / "data"

_DISEASES = ["dTypeALL", "dTypeCML", "dTypeMDS"]
CIBMTR = dict(zip(TRANSITIONS, ([*_DISEASES, "sexP"], _DISEASES, _DISEASES), strict=True))
CLUSTERED = dict(zip(TRANSITIONS, (["x1", "x2", "x3"], ["x1", "x2"], ["x1", "x2"]), strict=True))
_PAPER_SCANS = 15_000_000
_NO_PEER = "BayesID_HReg is not installed"


class PeerRun(NamedTuple):
    seconds: float  # of CPU, for both chains
    draws: Floats  # (parameters, chains, draws)


def run_peer(
    file: Path,
    covariates: Mapping[str, Sequence[str]],
    scans: int,
    baseline: str,
    cluster: str | None,
    thin: int,
) -> PeerRun | None:
    """Two chains of so many scans each, or None if the peer is not installed."""
    if not (rscript := shutil.which("Rscript")):
        return None
    script, lists = Path(__file__).with_name("bayes_peer.R"), map(",".join, covariates.values())
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "draws.csv")
        options = [baseline, str(file), cluster or "-", str(scans), str(thin), str(out)]
        run = subprocess.run([rscript, script, *options, *lists], capture_output=True, text=True)
        if run.returncode == 3:
            return None
        run.check_returncode()
        draws = pd.read_csv(out).to_numpy().T
    return PeerRun(float(run.stdout.split()[-1]), draws.reshape(len(draws), 2, -1))


def _timed(frame: pd.DataFrame, covariates: Mapping[str, Sequence[str]], **options: Any) -> tuple:
    """The fit and its CPU seconds, with the kernels already compiled."""
    fit_bayes(Cohort(frame[:300]), covariates, budget=0.1, **options)
    began = time.process_time()
    fit = fit_bayes(Cohort(frame), covariates, **options)
    return fit, time.process_time() - began


def efficiency(job: str, scans: int, baseline: str, cluster: str | None = None) -> Measure:
    target, file = "200 times BayesID_HReg's ESS per CPU second", DATA / "clustered.csv"
    if not file.exists():
        return Measure(job, target, "needs ../shared/reference/data/clustered.csv", None)
    frame = pd.read_csv(file)
    runs = [_timed(frame, CLUSTERED, baseline=baseline, cluster=cluster, seed=s) for s in range(3)]
    ours = float(np.median([fit.ess / seconds for fit, seconds in runs]))
    if (peer := run_peer(file, CLUSTERED, scans, baseline, cluster, 50)) is None:
        return Measure(job, target, f"{ours:,.0f} a second; {_NO_PEER}", None)
    theirs = diagnose(peer.draws).worst[1] / peer.seconds
    converged = all(fit.converged for fit, _ in runs)
    result = f"{ours:,.0f} against {theirs:.2g} a second: {ours / theirs:,.0f} times"
    return Measure(job, target, result, converged and ours >= 200 * theirs)


def papers_example() -> Measure:
    job, file = "Bayesian piecewise fit, cibmtr, converged", DATA / "cibmtr.csv"
    target = "1/300 of BayesID_HReg's time for 15 million scans"
    if not file.exists():
        return Measure(job, target, "needs ../shared/reference/data/cibmtr.csv", None)
    fit, seconds = _timed(pd.read_csv(file), CIBMTR, baseline="piecewise")
    ours = f"{fit.seconds:.1f} s ({seconds:.1f} s of CPU)"
    # Thinned as in the paper, since a scan that is kept costs the peer far more.
    if (peer := run_peer(file, CIBMTR, 4000, "piecewise", None, 1000)) is None:
        return Measure(job, target, f"{ours}; {_NO_PEER}", None)
    theirs = peer.seconds / 8000 * _PAPER_SCANS
    result = f"{ours} against {theirs / 3600:.1f} hours: 1/{theirs / seconds:,.0f} of the CPU time"
    return Measure(job, target, result, fit.converged and seconds <= theirs / 300)


def measures() -> Iterator[Measure]:
    yield efficiency("Bayesian Weibull, clustered", 50_000, "weibull")
    yield efficiency(
        "Bayesian Weibull with normal centres, clustered", 50_000, "weibull", "cluster"
    )
    yield efficiency("Bayesian piecewise, clustered", 50_000, "piecewise")
    yield papers_example()


if __name__ == "__main__":
    report(measures())
