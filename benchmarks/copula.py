"""The speed of the copula fits, and what grouping the times of a large cohort costs in accuracy.

python -m benchmarks.copula
"""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count, pairwise
from typing import Any

import numpy as np
import pandas as pd

from semicomp_core.cohort import Cohort
from semicomp_core.copula import FAMILIES, fit_copula
from semicomp_core.intake import load
from semicomp_core.simulate import simulate_cohort
from tools.grouping import grouping_shift
from tools.naive.copula_vectorised import alphas

from .harness import Measure, best_time, peak_gigabytes, report

SIZES = (10_000, 100_000, 1_000_000)
STEPS = {"untied": None, "tied": 1 / 365.25}
GROUPING_DESIGNS: tuple[dict[str, Any], ...] = (
    *({"family": family, "tau": tau} for family in FAMILIES for tau in (0.5, 0.8)),
    {"family": "frank", "tau": 0.1},
    {"family": "frank", "tau": -0.3},
    {"family": "clayton", "tau": 0.6, "entry": (0, 3)},
    {"family": "clayton", "tau": 0.6, "median_progression": 15},
)


def measures() -> Iterator[Measure]:
    """Every cohort here is simulated."""
    yield _against_all_pairs()
    for ties, step in STEPS.items():
        yield from _scaling(ties, step)
    yield _grouping()
    yield _two_cores()


def _fit_all(frame: pd.DataFrame) -> list[float]:
    cohort = load(frame)
    return [fit_copula(cohort, family).alpha for family in FAMILIES]


def _against_all_pairs() -> Measure:
    frame = simulate_cohort("clayton", 3000).frame
    all_pairs = partial(alphas, frame, FAMILIES)
    np.testing.assert_allclose(_fit_all(frame), all_pairs(), rtol=1e-7)
    ours, theirs = best_time(partial(_fit_all, frame), 30), best_time(all_pairs, 3)
    return Measure(
        "Four copula families, 3,000 patients, from a DataFrame",
        "100 times all-pairs NumPy",
        f"{ours * 1e3:.1f} ms against {theirs * 1e3:,.0f} ms: {theirs / ours:.0f} times",
        theirs >= 100 * ours,
    )


def _fit_with_curves(frame: pd.DataFrame) -> None:
    cohort = Cohort(frame)  # a new one, since fits to one cohort share their sweep
    for family in FAMILIES:
        fit_copula(cohort, family).progression.estimate([1, 3, 5])


def _simulate_and_fit(n: int, step: float | None) -> None:
    _fit_with_curves(simulate_cohort("clayton", n, step=step).frame)


def _scaling(ties: str, step: float | None) -> Iterator[Measure]:
    frames = (simulate_cohort("clayton", n, step=step).frame for n in SIZES)
    times = [best_time(partial(_fit_with_curves, frame), 3) for frame in frames]
    growth = max(larger / smaller for smaller, larger in pairwise(times))
    job = f"Four copula families and their curves, {ties} times"
    yield Measure(
        f"{job}, 10,000 to 1,000,000 patients",
        "at most 13 times for ten times the patients",
        f"{', '.join(f'{time * 1e3:,.0f}' for time in times)} ms: at most {growth:.1f} times",
        growth <= 13,
    )
    peak = peak_gigabytes(partial(_simulate_and_fit, SIZES[-1], step))
    yield Measure(f"{job}, 1,000,000 patients", "under 2 GB", f"{peak:.2f} GB", peak < 2)


def _grouping() -> Measure:
    shift = max(grouping_shift(simulate_cohort(n=20_000, **design)) for design in GROUPING_DESIGNS)
    return Measure(
        f"Grouped against exact times, each family on {len(GROUPING_DESIGNS)} cohorts of 20,000",
        "tau moves by less than 0.002",
        f"at most {shift:.4f}",
        shift < 0.002,
    )


def _two_cores() -> Measure:
    job, target = "1,000 copula bootstrap refits, 1,000 patients", "1.7 times faster on two cores"
    if (os.cpu_count() or 1) < 2:
        return Measure(job, target, "this machine has one core", None)
    cohort, seeds = simulate_cohort("clayton", 1000), count()

    def refit(workers: int) -> None:
        with ThreadPoolExecutor(workers) as pool:
            fit_copula(cohort, seed=next(seeds), replicates=1000, executor=pool).bootstrap()

    one, two = best_time(partial(refit, 1)), best_time(partial(refit, 2))
    result = f"{one:.2f} s on one, {two:.2f} s on two: {one / two:.2f} times"
    return Measure(job, target, result, one >= 1.7 * two)


if __name__ == "__main__":
    report(measures())
