"""Simulation-based calibration of the time-ratio sampler (Talts and others, 2018).

    python -m tools.aft_calibration [REPLICATES [PART OF A MODEL'S NAME]]

It is the study of `bayes_calibration`. The prior and the cohort are drawn here from their
definitions, with none of the sampler's code.
"""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from semicomp_core.aft import AftPriors
from semicomp_core.aft.draws import AftDraws
from semicomp_core.aft.likelihood.intervals import CensoringIntervals, histories_of, records_of
from semicomp_core.aft.sampler.sweep import sampler_of
from semicomp_core.aft.sampler_data import layout_of
from semicomp_core.arrays import Bools, Floats
from semicomp_core.cohort import Outcomes
from semicomp_core.mcmc.chains import Chain
from semicomp_core.replicates import replicate

from .ranks import Calibration, print_table, uniformity

PRIORS = AftPriors(
    frailty_precision=(4, 1.5), error_precision=(5, 2.5), coefficient_sd=0.5, mean_sd=0.4
)
PATIENTS = 60
_RANKED, _THIN = 19, 4
_ERRORS = np.array([-0.8, 0.0, 0.8])  # at which a mixture's distribution function is ranked
_VISITS = 0.5  # apart


class Case(NamedTuple):
    errors: str
    transitions: int
    visits: str | None  # the events that only visits find: "progression" or "both"
    delayed: bool

    @property
    def name(self) -> str:
        words = [self.errors, "one endpoint" if self.transitions == 1 else "three transitions"]
        seen = {None: [], "progression": ["progression at visits"], "both": ["events at visits"]}
        return ", ".join(words + seen[self.visits] + ["delayed entry"] * self.delayed)


CASES = (
    Case("lognormal", 3, None, False),
    Case("lognormal", 3, "progression", True),
    Case("lognormal", 3, "both", False),
    Case("lognormal", 1, "both", True),
    Case("dirichlet", 3, None, True),
    Case("dirichlet", 3, "progression", True),
    Case("dirichlet", 1, None, False),
)


class Truth(NamedTuple):
    """The first axis is the draws', for the sampler's."""

    theta: Floats
    coefficients: Floats  # (transitions, mu and beta)
    mixtures: Floats  # (transitions, 3, components): weights, means and SDs

    @property
    def ranked(self) -> dict[str, Floats]:
        weights, means, sds = np.moveaxis(self.mixtures, -2, 0)
        ranked = {"mu": self.coefficients[..., 0], "coefficient": self.coefficients[..., 1]}
        ranked["sigma2"] = (weights * (means**2 + sds**2)).sum(axis=-1)
        if self.theta.any():
            ranked["theta"] = self.theta
        if weights.shape[-1] > 1:
            ranked["largest weight"] = weights.max(axis=-1)
            for error in _ERRORS:
                ranked[f"share below {error:g}"] = (weights * ndtr((error - means) / sds)).sum(-1)
        return ranked


def draw_truth(case: Case, rng: np.random.Generator) -> Truth:
    def variances(prior: tuple[float, float], *size: int) -> Floats:
        return 1 / rng.gamma(prior[0], 1 / prior[1], size)

    count, size = case.transitions, PRIORS.components if case.errors == "dirichlet" else 1
    weights = rng.dirichlet(np.full(size, PRIORS.concentration / size), count)
    means, squares = (
        rng.normal(size=(count, size)),
        variances(PRIORS.component_precision, count, size),
    )
    means -= (weights * means).sum(axis=1, keepdims=True)
    total = (weights * (means**2 + squares)).sum(axis=1, keepdims=True)
    stretch = np.sqrt(variances(PRIORS.error_precision, count, 1) / total)
    return Truth(
        variances(PRIORS.frailty_precision, 1) * (count > 1),
        rng.normal(0, [PRIORS.mean_sd, PRIORS.coefficient_sd], (count, 2)),
        np.stack((weights, means * stretch, np.sqrt(squares) * stretch), axis=1),
    )


def _lives(truth: Truth, x: Floats, rng: np.random.Generator) -> Floats:
    """Progression, which may never come, and death."""
    shared, times = np.sqrt(truth.theta) * rng.normal(size=len(x)), []
    for (mu, beta), (weights, means, sds) in zip(truth.coefficients, truth.mixtures, strict=True):
        which = rng.choice(len(weights), len(x), p=weights)
        times.append(np.exp(mu + beta * x + shared + rng.normal(means[which], sds[which])))
    if len(times) == 1:
        return np.array([times[0] + np.inf, times[0]])
    return np.where(times[0] < times[1], [times[0], times[0] + times[2]], [x + np.inf, times[1]])


def _entrants(
    truth: Truth, x: Floats, entry: Floats, ill: Bools, rng: np.random.Generator
) -> Floats:
    """The likelihood is conditional on each state at entry. So that is fixed first, and lives are
    drawn until one agrees with it."""
    lives, waiting = np.empty((2, len(x))), np.arange(len(x))
    while len(waiting):
        tries = np.repeat(waiting, 2000 // len(waiting))
        drawn = _lives(truth, x[tries], rng)
        agrees = (drawn[1] > entry[tries]) & ((drawn[0] <= entry[tries]) == ill[tries])
        lives[:, tries[agrees]] = drawn[:, agrees]
        waiting = np.setdiff1d(waiting, tries[agrees])
    return lives


def draw_cohort(
    case: Case, truth: Truth, x: Floats, rng: np.random.Generator
) -> tuple[Outcomes, Floats, Floats]:
    """The outcomes, since1 and since2."""
    n = len(x)
    entry = rng.uniform(0.4, 1.0, n) * (rng.random(n) < 0.75) * case.delayed
    ill = (rng.random(n) < 0.2) & (entry > 0) & (case.transitions > 1) & bool(case.visits)
    progression, death = _entrants(truth, x, entry, ill, rng)

    def visit_before(times: Floats) -> Floats:
        return entry + _VISITS * np.floor((times - entry) / _VISITS)

    lost = entry + _VISITS * rng.integers(2, 9, n) + 0.3 * (case.visits != "both")
    died, end = death < lost, np.minimum(death, lost)
    since2, time2 = end, end
    if case.visits == "both":
        since2 = np.where(died, visit_before(death), lost)
        time2 = np.where(died, since2 + _VISITS, lost)
    found = since1 = np.minimum(progression, end)
    if case.visits:
        found = np.where(ill, entry, visit_before(np.minimum(progression, 1e6)) + _VISITS)
        since1 = np.where(ill, 0.0, visit_before(since1 + 1e-9))
    progressed = (found < end + 1e-9) & (progression < end)
    time1 = np.where(progressed, np.minimum(found, time2), time2)
    since1 = np.minimum(since1, time1) if case.transitions > 1 else time1
    return Outcomes(time1, progressed, time2, died, entry), since1, since2


def sample(case: Case, truth: Truth, patients: int, sweeps: int, rng: np.random.Generator) -> Truth:
    """One chain's draws for a cohort simulated from `truth`. With no patients, the prior's."""
    x, count = rng.uniform(-1.5, 1.5, max(patients, 1)), case.transitions
    records = CensoringIntervals(
        *np.array([[0.0], [np.inf], [0.0], [np.inf], [0.0]])
    )  # it says nothing
    histories = histories_of(records_of(*draw_cohort(case, truth, x, rng)) if patients else records)
    # A fit takes the priors' centres and units from the data, but here they must be known before.
    units = np.ones(count + (count > 1))
    layout = layout_of([[0, 1]] * count, np.zeros(count), units, PRIORS, case.errors)
    sampler = sampler_of(histories, np.array([x**0, x]), layout, [0, 1, 2] if count > 1 else [1])
    positions = sampler.advance(Chain(sampler.begin(0, rng), rng), sampler.warm_up + sweeps)
    draws = AftDraws(layout, positions[sampler.warm_up :])
    return Truth(draws.theta[:, None], draws.loadings(2), draws.mixtures)


def _ranks(case: Case, rng: np.random.Generator) -> dict[str, Floats]:
    truth = draw_truth(case, rng)
    draws = sample(case, truth, PATIENTS, _RANKED * _THIN, rng).ranked
    return {
        name: ((own[::_THIN] < truth.ranked[name]).sum(axis=0) + rng.random(own.shape[1]))
        / (_RANKED + 1)
        for name, own in draws.items()
    }


def calibrate(case: Case, replicates: int) -> Calibration:
    return uniformity(replicate(partial(_ranks, case), replicates))


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    chosen = (case for case in CASES if " ".join(sys.argv[2:]) in case.name)
    print_table((case.name, calibrate(case, count)) for case in chosen)
