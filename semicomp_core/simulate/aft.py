"""Cohorts from the accelerated failure time models."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..aft.event_times import AftEventTimes
from ..arrays import Floats
from ..cohort import TRANSITIONS, Cohort
from ..errors import DataError, check_choice
from ..findings import Finding
from .follow_up import Censoring, FollowUp
from .patients import as_numbers, generator, patients_of
from .visits import Schedule

Mixture = Sequence[tuple[float, float, float]]

_MU, _SIGMA2 = (1.0, 1.8, 1.0), (0.8, 0.8, 0.8)


def simulate_aft(
    n: int = 1000,
    *,
    endpoint: str | None = None,
    theta: float | None = None,
    mu: float | Sequence[float] | None = None,
    sigma2: float | Sequence[float] | None = None,
    mixture: Mixture | Mapping[str, Mixture] | None = None,
    coefficients: Mapping[str, Any] | None = None,
    covariates: pd.DataFrame | None = None,
    censoring: Censoring | None = 15.0,
    entry: tuple[float, float] | None = None,
    prompt_share: float = 0.0,
    step: float | None = None,
    visits: Schedule | None = None,
    seed: int = 0,
) -> Cohort:
    """Simulate patients whose log times are x beta + gamma + epsilon.

    Parameters
    ----------
    n
        The number of patients.
    endpoint
        "death" or "progression" makes that the only event. Then `mu`, `sigma2` and each coefficient
        have one value, and there is no gamma.
    theta
        The variance of the shared normal gamma; by default 0.5.
    mu
        The mean of each transition's epsilon.
    sigma2
        Their variances.
    mixture
        Gives epsilon the shape of a mixture of normals, each a weight, a mean and an SD. It is
        shifted and scaled to `mu` and `sigma2`. A dict gives a shape to some transitions only.
    coefficients
        By covariate, a log time ratio for each transition.
    covariates
        A DataFrame whose rows are drawn with replacement. Without it, each name in `coefficients`
        is standard normal.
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
    Alvares, Haneuse, Lee and Lee (2019).

    Examples
    --------
    >>> import semicomp_core as sc
    >>> sc.simulate.simulate_aft(100, visits=1.0).interval_censored
    True
    """
    check_choice("endpoint", endpoint, (None, "death", "progression"))
    rng = generator(n, seed)
    names = TRANSITIONS if endpoint is None else (endpoint,)
    count = len(names)
    if endpoint is not None and theta:
        raise DataError("A single endpoint has no shared effect. Leave out `theta`.")
    theta = 0.5 * (endpoint is None) if theta is None else theta
    if not isinstance(theta, Real) or not 0 <= float(theta) < np.inf:
        raise DataError(f"`theta` must be a variance of 0 or more, not {theta!r}.")
    means = as_numbers("mu", _MU[:count] if mu is None else mu, count)
    variances = as_numbers("sigma2", _SIGMA2[:count] if sigma2 is None else sigma2, count, 0)
    shapes = mixture if isinstance(mixture, Mapping) else dict.fromkeys(names, mixture)
    for name in shapes:
        check_choice("transition", name, names)
    errors = tuple(map(_standardised, map(shapes.get, names), means, variances))
    follow_up = FollowUp(censoring, entry, prompt_share, step, visits)
    patients = patients_of(coefficients, covariates, count)

    def draw() -> Floats:
        locations, rows = patients.draw(n, rng)
        times = AftEventTimes(locations, errors, theta).event_times(np.arange(n), rng)
        return np.vstack((times, follow_up.entries(n, rng), rows))

    frame, rows = follow_up.observe(draw, n, rng, endpoint)
    message = "These patients are simulated from an accelerated failure time model."
    note = Finding("simulated", "note", message)
    return Cohort(pd.concat([frame, patients.describe(rows)], axis=1), (note,))


def _standardised(mixture: Mixture | None, mean: float, variance: float) -> Floats:
    """The weights, means and SDs of a mixture of that shape with this mean and variance."""
    try:
        parts = np.array([(1, 0, 1)] if mixture is None else mixture, dtype=np.float64)
    except (TypeError, ValueError):
        parts = np.array([])
    if parts.shape[1:] != (3,) or not (np.isfinite(parts).all() and (parts[:, ::2] > 0).all()):
        raise DataError(
            "`mixture` must list a weight, a mean and an SD for each normal, such as "
            f"[(0.5, -1, 0.3), (0.5, 1, 0.3)], not {mixture!r}."
        )
    weights, means, sds = parts.T
    weights = weights / weights.sum()
    means = means - weights @ means
    stretch = np.sqrt(variance / (weights @ (means**2 + sds**2)))
    return np.array([weights, mean + stretch * means, stretch * sds])
