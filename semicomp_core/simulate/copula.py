"""Cohorts whose progression and death times are joined by a copula."""

import numpy as np

from ..arrays import Floats
from ..cohort import Cohort, Names
from ..copula.families import family_named
from ..copula.truth import draw_copula
from ..findings import Finding
from .follow_up import Censoring, FollowUp, check_positive
from .patients import generator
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
    """Simulate patients whose exponential times, in years, are joined by a copula.

    Parameters
    ----------
    family
        "clayton", "frank", "gumbel" or "nelsen2".
    n
        The number of patients.
    tau
        Kendall's tau.
    seed
        The same seed gives the same patients.
    median_progression
        The median time to progression, were there no death.
    median_death
        The median time to death.
    censoring
        Follow-up after entry is uniform from 0 to this time, or between a pair of times. None
        follows everyone to death.
    entry
        Delayed entry, uniform between (earliest, latest). Those who die first are never seen.
    prompt_share
        The share of patients who enter at the earliest time.
    step
        Round times up to this step, which makes ties.
    visits
        The time between visits, a list of times after entry, or `Visits`. The event is then found
        at the next visit.

    Returns
    -------
    Cohort
        With a finding that says that it is simulated. With `visits`, `since1` is the last visit
        that found no progression.

    Raises
    ------
    DataError
        If an option is impossible.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> sc.simulate_cohort("frank", n=100, tau=0.4, entry=(0, 1)).frame.columns.tolist()
    ['time1', 'event1', 'time2', 'event2', 'entry']
    """
    record = family_named(family)
    alpha = record.alpha_at(tau)
    rng = generator(n, seed)
    check_positive(median_progression=median_progression, median_death=median_death)
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)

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
