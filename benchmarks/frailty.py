"""Illness-death fits, with standard errors, beside their R peers and as the cohort grows.

    python -m benchmarks.frailty [--quick]

--quick leaves out the jobs that take minutes: coxph on cibmtr, and a million patients.
"""

import argparse
import shutil
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from semicomp_core.cohort import TRANSITIONS, Cohort
from semicomp_core.frailty import IllnessDeathFit, fit_illness_death
from semicomp_core.simulate.illness_death import simulate_illness_death

from .harness import Measure, best_time, peak_gigabytes, report

DATA = Path(__file__).resolve().parents[2] / "shared" / "reference" / "data"
DISEASE = ["dTypeALL", "dTypeCML", "dTypeMDS"]
ALVARES = dict(zip(TRANSITIONS, ([*DISEASE, "sexP"], DISEASE, DISEASE), strict=True))
EFFECTS = {f"x{j}": (0.3 * (-1) ** j, 0.2, -0.1) for j in range(10)}


def peer_result(peer: str, file: Path, covariates: Mapping[str, Sequence[str]]) -> list[float]:
    """The peer's seconds and whether it converged, or nothing if it is not installed."""
    if not (rscript := shutil.which("Rscript")):
        return []
    script = Path(__file__).with_name("frailty_peers.R")
    lists = [",".join(names) for names in covariates.values()]
    run = subprocess.run([rscript, script, peer, file, *lists], capture_output=True, text=True)
    if run.returncode == 3:
        return []
    run.check_returncode()
    return [float(word) for word in run.stdout.split()[-2:]]


def against_peer(
    name: str, baseline: str, covariates: Mapping[str, Sequence[str]], factor: int, run: bool = True
) -> Measure:
    peer, label = ("weibull", "FreqID_HReg") if baseline == "weibull" else ("coxph", "coxph")
    job = f"{baseline.capitalize()} illness-death fit, {name}"
    target, file = f"{factor:,} times faster than {label}", DATA / f"{name}.csv"
    if not file.exists():
        return Measure(job, target, f"needs ../shared/reference/data/{name}.csv", None)
    frame = pd.read_csv(file)
    ours = best_time(
        lambda: fit_illness_death(
            Cohort(frame), covariates, baseline=baseline, clock="semi-markov"
        ),
        repeats=15,
    )
    result = f"{ours * 1e3:.1f} ms"
    if not run or not (theirs := peer_result(peer, file, covariates)):
        return Measure(
            job, target, f"{result}; {label} {'not installed' if run else 'not run'}", None
        )
    seconds, converged = theirs
    result += f" against {seconds:.1f} s{'' if converged else ' (it warned or failed)'}"
    return Measure(job, target, f"{result}: {seconds / ours:,.0f} times", seconds / ours >= factor)


def fit_simulated(patients: int, baseline: str) -> IllnessDeathFit:
    cohort = simulate_illness_death(patients, coefficients=EFFECTS)
    return fit_illness_death(cohort, list(EFFECTS), baseline=baseline)


def growth(baseline: str, sizes: Sequence[int]) -> Iterator[Measure]:
    seconds = {}
    for size in sizes:
        cohort = simulate_illness_death(size, coefficients=EFFECTS)
        fit = partial(fit_illness_death, cohort, list(EFFECTS), baseline=baseline)
        seconds[size] = best_time(fit, repeats=2 if size > 100_000 else 3)
    job = f"{baseline.capitalize()} illness-death fit, 10 covariates, simulated"
    for small, large in pairwise(sizes):
        ratio = seconds[large] / seconds[small]
        result = f"{seconds[small]:.3g} s to {seconds[large]:.3g} s: {ratio:.1f} times"
        yield Measure(f"{job}, {small:,} to {large:,}", "at most 13 times", result, ratio <= 13)
    peak = peak_gigabytes(partial(fit_simulated, sizes[-1], baseline))
    yield Measure(f"{job}, {sizes[-1]:,}", "under 2 GB", f"{peak:.2f} GB", peak < 2)


def prediction() -> Measure:
    fit, times = fit_simulated(10_000, "nonparametric"), np.linspace(0, 12, 100)
    seconds = best_time(lambda: fit.predict(fit.typical_patient, times), repeats=3)
    job = "Four states with intervals at 100 times, from 10,000 simulated patients"
    return Measure(job, "under 1 s", f"{seconds:.2f} s", seconds < 1)


def measures(quick: bool = False) -> Iterator[Measure]:
    clustered = dict.fromkeys(TRANSITIONS, ("x1", "x2", "x3"))
    cibmtr = dict.fromkeys(TRANSITIONS, ALVARES["progression"])
    yield against_peer("clustered", "nonparametric", clustered, 200)
    yield against_peer("cibmtr", "nonparametric", cibmtr, 1000, run=not quick)
    yield against_peer("cibmtr", "weibull", ALVARES, 200)
    yield prediction()
    sizes = [1_000, 10_000, 100_000, 1_000_000]
    for baseline in ("nonparametric", "weibull"):
        yield from growth(baseline, sizes[:-1] if quick else sizes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    report(measures(parser.parse_args().quick))
