"""Cohorts whose progression and death times are joined by a copula."""

import numpy as np

from ..arrays import Floats
from ..cohort import Cohort, Names
from ..copula.families import family_named
from ..copula.truth import draw_copula
from ..findings import Finding
from ..replicates import check_count
from .follow_up import Censoring, FollowUp, check_positive
from .visits import Schedule


def simulate_cohort(
    family: str = "clayton",
    n: int = 1000,
    tau: float = 0.5,
    seed: int = 0,
    *,
    median_progression: float = 2.0,
    median_death: float = 3.0,
    censoring: Censoring | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
    visits: Schedule | None = None,
) -> Cohort:
    """A cohort of `n` patients with exponential times, in years, and Kendall's `tau`.

    Follow-up after entry is uniform from 0 to `censoring`, or between a pair of times; None
    follows everyone to death. With
    `entry=(earliest, latest)`, a `prompt_share` of patients enter at the earliest time and the rest
    uniformly; those who die first are never seen. `step` rounds times up, which makes ties.
    With `visits` (an interval, a list of times after entry, or `Visits`), progression is found at
    the next visit, and `since1` is the last visit that found none.
    """
    record = family_named(family)
    alpha = record.alpha_at(tau)
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    check_positive(median_progression=median_progression, median_death=median_death)
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    rng = np.random.default_rng(seed)

    def draw() -> Floats:
        u, v = draw_copula(record, alpha, n, rng)
        times = -median_progression * np.log2(u), -median_death * np.log2(v)
        return np.array([*times, follow_up.entries(n, rng)])

    frame, _ = follow_up.observe(draw, n, rng)
    message = (
        f"These are simulated patients, from a {record.label} copula with Kendall's tau "
        f"{tau:g} (seed {seed})."
    )
    return Cohort(frame, (Finding("simulated", "note", message),), names=Names(unit="years"))
