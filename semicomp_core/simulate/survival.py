"""Cohorts with a single endpoint and a Weibull hazard."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..cohort import Cohort
from ..errors import check_choice
from ..findings import Finding
from ..frailty.event_times import NEVER, TrueHazards, Weibull
from .follow_up import Censoring, FollowUp
from .patients import as_numbers, centre_effects_of, generator, patients_of
from .visits import Schedule


def simulate_survival(
    n: int = 1000,
    *,
    endpoint: str = "death",
    kappa: float = 0.25,
    shape: float = 1.0,
    coefficients: Mapping[str, float] | None = None,
    covariates: pd.DataFrame | None = None,
    centres: int | ArrayLike | None = None,
    centre_variance: float | None = None,
    censoring: Censoring | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
    visits: Schedule | None = None,
    seed: int = 0,
) -> Cohort:
    """Simulate one event, whose cumulative hazard is kappa * t^shape * exp(x beta + V).

    Parameters
    ----------
    n
        The number of patients.
    endpoint
        The event is recorded as this, "death" or "progression", and the other never happens.
    kappa
        The Weibull rate.
    shape
        The Weibull shape.
    coefficients
        By covariate, its log hazard ratio.
    covariates
        A DataFrame whose rows are drawn with replacement. Without it, each name in `coefficients`
        is standard normal.
    centres
        Each centre's effect V, or the number of centres.
    centre_variance
        With a number of centres, V is normal with this variance.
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
        With `visits`, the event's interval starts at `since2` or `since1`.

    Raises
    ------
    DataError
        If an option is impossible.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_survival(300, coefficients={"x": 0.5})
    >>> len(cohort), int(cohort.frame.event1.sum())
    (300, 0)
    """
    check_choice("endpoint", endpoint, ("death", "progression"))
    rng = generator(n, seed)
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    baseline = Weibull(*as_numbers("kappa", kappa, 1, 0), *as_numbers("shape", shape, 1, 0))
    hazards = TrueHazards((baseline, NEVER, NEVER), "markov", None, 0.0)
    effects = centre_effects_of(centres, centre_variance, 1, rng)
    patients = patients_of(coefficients, covariates, 1, effects)

    def draw() -> Floats:
        log_risks, rows = patients.draw(n, rng)
        risks = hazards.with_frailties(log_risks.repeat(3, axis=0), rng)
        return np.vstack((hazards.event_times(risks, rng), follow_up.entries(n, rng), rows))

    frame, rows = follow_up.observe(draw, n, rng, endpoint)
    note = Finding("simulated", "note", "These patients are simulated from a Weibull model.")
    return Cohort(pd.concat([frame, patients.describe(rows)], axis=1), (note,))
