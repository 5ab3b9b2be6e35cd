"""Cohorts from the illness-death model with Weibull baselines and a shared frailty."""

from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..cohort import Cohort
from ..errors import DataError
from ..findings import Finding
from ..frailty.event_times import TrueHazards, Weibull
from ..frailty.model import IllnessDeathModel
from .follow_up import Censoring, FollowUp
from .patients import as_numbers, centre_effects_of, generator, patients_of
from .visits import Schedule


def simulate_illness_death(
    n: int = 1000,
    *,
    theta: float = 1.0,
    frailty: str | None = "gamma",
    clock: str = "markov",
    kappa: Sequence[float] = (0.3, 0.15, 0.25),
    shape: Sequence[float] = (1.0, 1.0, 1.0),
    coefficients: Mapping[str, Sequence[float]] | None = None,
    covariates: pd.DataFrame | None = None,
    centres: int | ArrayLike | None = None,
    centre_variance: ArrayLike | None = None,
    censoring: Censoring | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
    visits: Schedule | None = None,
    seed: int = 0,
) -> Cohort:
    """Simulate patients whose cumulative hazards are frailty * kappa * t^shape * exp(x beta + V).

    Parameters
    ----------
    n
        The number of patients.
    theta
        The variance of the frailty.
    frailty
        "gamma", "inverse-gaussian", "lognormal" or None.
    clock
        "markov" counts all time from the start. "semi-markov" counts from progression for death
        after it.
    kappa
        The Weibull rate of each of the three transitions.
    shape
        Their Weibull shapes.
    coefficients
        By covariate, a log hazard ratio for each transition.
    covariates
        A DataFrame whose rows are drawn with replacement. Without it, each name in `coefficients`
        is standard normal.
    centres
        The three effects V of each centre, or the number of centres. Patients go to them in turn,
        and the column "centre" names theirs.
    centre_variance
        With a number of centres, V is normal with this: one variance, three, or a covariance
        matrix.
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
    seed
        The same seed gives the same patients.

    Returns
    -------
    Cohort
        With a finding that says that it is simulated.

    Raises
    ------
    DataError
        If an option is impossible.

    References
    ----------
    Alvares, Haneuse, Lee and Lee (2019), section 9.1.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_illness_death(300, coefficients={"x": (0.5, 0, 0)})
    >>> cohort.frame.columns.tolist()
    ['time1', 'event1', 'time2', 'event2', 'x']
    """
    IllnessDeathModel(frailty=frailty, clock=clock)
    rng = generator(n, seed)
    if not isinstance(theta, Real) or not 0 <= float(theta) < np.inf:
        raise DataError(f"`theta` must be a variance of 0 or more, not {theta!r}.")
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    baselines = map(Weibull, as_numbers("kappa", kappa, 3, 0), as_numbers("shape", shape, 3, 0))
    hazards = TrueHazards(tuple(baselines), clock, frailty, theta)
    effects = centre_effects_of(centres, centre_variance, 3, rng)
    patients = patients_of(coefficients, covariates, 3, effects)

    def draw() -> Floats:
        log_risks, rows = patients.draw(n, rng)
        risks = hazards.with_frailties(log_risks, rng)
        entered = follow_up.entries(n, rng)
        return np.vstack((hazards.event_times(risks, rng), entered, rows))

    frame, rows = follow_up.observe(draw, n, rng)
    note = Finding("simulated", "note", "These patients are simulated from an illness-death model.")
    return Cohort(pd.concat([frame, patients.describe(rows)], axis=1), (note,))
