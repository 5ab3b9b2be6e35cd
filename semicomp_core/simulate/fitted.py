"""Cohorts from a fitted model."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort import Cohort, Names
from ..errors import DataError
from ..findings import Finding
from ..replicates import check_count
from ..templates import Template
from ..truth import Truth
from .follow_up import MOST_ROUNDS, Censoring
from .imitation import AsFitted, Imitation, imitate
from .visits import Schedule


def simulate_from(
    fit: object,
    n: int | None = None,
    *,
    censoring: Censoring | AsFitted | None = "fitted",
    entry: tuple[float, float] | AsFitted | None = "fitted",
    prompt_share: float = 0.0,
    step: float | AsFitted | None = "fitted",
    visits: Schedule | None = None,
    seed: int = 0,
    index: int = 0,
) -> Cohort:
    """Simulate new patients for whom a fitted model is the truth.

    Each takes the model's covariates, and no other column, from a fitted patient drawn at random.
    Nobody is followed past the end of its data.

    Parameters
    ----------
    fit
        The result of `fit_copula`, or of any regression.
    n
        The number of patients; by default, as many as were fitted.
    censoring
        As in `simulate_illness_death`, or "fitted" to imitate the fitted cohort.
    entry
        Likewise.
    prompt_share
        The share of patients who enter at the earliest time.
    step
        Likewise.
    visits
        The time between visits, a list of times after entry, or `Visits`. The event is then found
        at the next visit.
    seed
        The same seed gives the same patients.
    index
        Counts the cohorts of one seed from 0. They are those that `plan_study` analyses.

    Returns
    -------
    Cohort
        Its outcomes are invented, but its covariates are real, so guard it as the original.

    Raises
    ------
    DataError
        If `fit` is no fitted model, or an option is impossible.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_illness_death(300, coefficients={"x": (0.5, 0, 0)})
    >>> fit = sc.fit_illness_death(cohort, ["x"])
    >>> len(sc.simulate.simulate_from(fit, 1000))
    1000
    """
    check_count("seed", seed, 0)
    check_count("index", index, 0)
    population = population_of(
        fit, censoring=censoring, entry=entry, prompt_share=prompt_share, step=step, visits=visits
    )
    cohort = population.cohort(population.size(n), np.random.default_rng([seed, index]))
    return replace(cohort, findings=(_simulated(population.truth), *unsettled(fit)))


@dataclass(frozen=True, eq=False)
class Population:
    """A truth, and the way that a study sees it. It pickles."""

    truth: Truth
    follow_up: Imitation

    def size(self, n: int | None) -> int:
        """The number of patients asked for, checked."""
        if n is None:
            return len(self.truth.seen.entry)
        check_count("n", n, 1)
        return int(n)

    def cohort(self, n: int, rng: np.random.Generator) -> Cohort:
        truth, draw = self.truth, partial(self._draw, n, rng)
        frame, (source,) = self.follow_up.observe(draw, n, rng, truth.endpoint)
        described = truth.rows.iloc[source.astype(np.int64)].reset_index(drop=True)
        return Cohort(pd.concat([frame, described], axis=1), names=truth.names)

    def _draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Real patients are already those who lived until entry. To keep their mix of covariates
        and entry times, one who does not is given another life rather than replaced."""
        truth, follow_up = self.truth, self.follow_up
        source, entered = rng.integers(len(truth.rows), size=n), follow_up.entries(n, rng)
        times = truth.event_times(source, rng)
        if follow_up.real_entries is not None:
            waiting = np.arange(n)
            for _ in range(MOST_ROUNDS):
                own = times[:, waiting]
                exits = own.min(axis=0) if follow_up.event_free else own[1]
                if not len(waiting := waiting[exits <= entered[waiting]]):
                    break
                times[:, waiting] = truth.event_times(source[waiting], rng)
            times[1, waiting] = 0.0  # never seen
        return np.vstack((times, entered, source))


def population_of(fit: object, **follow_up: Any) -> Population:
    """`follow_up` has the options of `imitate`."""
    if not hasattr(fit, "truth"):
        raise DataError(
            f"Expected a fitted model, not a {fit.__class__.__name__}. Pass the result of "
            "fit_copula, fit_illness_death or another fit."
        )
    truth: Truth = fit.truth()
    imitation = imitate(truth.seen, truth.start, **follow_up)
    return Population(truth._replace(names=_own_names(truth)), imitation)


def _own_names(truth: Truth) -> Names:
    labels = {name: label for name, label in truth.names.columns.items() if name in truth.rows}
    return replace(truth.names, columns=labels)


def _simulated(truth: Truth) -> Finding:
    message = f"These patients are simulated from a fitted model: {truth.description}."
    copied = Template(
        "Their outcomes are invented, but their {covariates} are copied from real patients, so "
        "guard them as you do the real ones."
    )
    return Finding("simulated", "note", message).adding(copied if len(truth.rows.columns) else "")


def unsettled(fit: object) -> tuple[Finding, ...]:
    """A warning if the fit that stands for the truth did not converge."""
    if getattr(fit, "converged", True):
        return ()
    message = (
        "The model behind this simulation did not converge, so the simulated patients may be "
        "unlike the real ones. Fit a simpler model first."
    )
    return (Finding("not_converged", "warning", message),)
