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
from ..replicates import check_count
from .follow_up import Censoring, FollowUp
from .patients import as_numbers, centre_effects_of, patients_of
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
    """`n` patients whose cumulative hazards are frailty * kappa * t^shape * exp(x beta + V).

    `kappa`, `shape` and each entry of `coefficients` have a value for each of the three
    transitions. Patients are drawn with replacement from the rows of `covariates`; without it,
    each name in `coefficients` is standard normal.

    `centres` lists the three effects V of each centre. Or it is their number, and V is normal with
    `centre_variance`: one variance, three, or a covariance matrix (Alvares, 2019, section 9.1).
    Patients go to the centres in turn, and the column "centre" names theirs.

    The options of follow-up are those of `FollowUp`.
    """
    IllnessDeathModel(frailty=frailty, clock=clock)
    check_count("n", n, 1)
    check_count("seed", seed, 0)
    if not isinstance(theta, Real) or not 0 <= float(theta) < np.inf:
        raise DataError(f"`theta` must be a variance of 0 or more, not {theta!r}.")
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    baselines = map(Weibull, as_numbers("kappa", kappa, 3, 0), as_numbers("shape", shape, 3, 0))
    hazards = TrueHazards(tuple(baselines), clock, frailty, theta)
    rng = np.random.default_rng(seed)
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
