"""Simulation-based calibration of the samplers (Talts and others, 2018).

    python -m tools.bayes_calibration [REPLICATES [WORDS]]

Each replicate draws parameters from the prior, simulates a small cohort from them, and ranks them
among the posterior's draws. If the sampler is right the ranks are uniform. The prior and the
cohort are drawn here from their definitions, with none of the sampler's code. WORDS, such as
"one endpoint", keep only the models whose names contain them.
"""

import sys
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.stats import invwishart

from semicomp_core.arrays import Floats
from semicomp_core.bayes import BayesModel, BayesSurvivalModel, Priors
from semicomp_core.bayes.sampler.layout import HazardState, in_canonical_order
from semicomp_core.bayes.sampler.sweep import sampler_of, target_of
from semicomp_core.cohort import Outcomes
from semicomp_core.mcmc.chains import Chain
from semicomp_core.regression.histories import frailty_histories
from semicomp_core.replicates import replicate

from .ranks import Calibration, print_table, uniformity

PRIORS = Priors(
    frailty_precision=(4, 4),
    coefficient_sd=0.6,
    shape=(16, 14),
    kappa=(6, 8),
    splits=3,
    most_splits=8,
    height_mean_sd=0.4,
    height_precision=(5, 2),
    height_correlation=0.6,
    centre_scale=1.5,
    centre_df=8,
    kind_scale=(6, 10),
    kind_df=9,
    kind_separation=3,
    concentration=(3, 3),
)
PATIENTS, CENTRES, LAST_SPLIT = 72, 6, 2.0
_RANKED, _THIN = 19, 8
_TIMES = np.array([0.2, 0.9])  # at which the log hazards are ranked
_STEPS = np.linspace(0, LAST_SPLIT, 9)


class Case(NamedTuple):
    baseline: str
    effects: str | None
    clock: str | None  # None for one endpoint
    delayed: bool
    stepped: bool = False  # splits take effect on a grid, as they do with rounded times

    @property
    def transitions(self) -> int:
        return 3 if self.clock else 1

    @property
    def name(self) -> str:
        words = [self.baseline, f"{self.effects or 'no'} centres", self.clock or "one endpoint"]
        return ", ".join(words + ["delayed entry"] * self.delayed + ["grid"] * self.stepped)


CASES = (
    Case("weibull", None, "semi-markov", False),
    Case("weibull", None, "markov", True),
    Case("weibull", "normal", "semi-markov", True),
    Case("weibull", "dirichlet", "markov", False),
    Case("piecewise", None, "markov", False, stepped=True),
    Case("piecewise", None, "semi-markov", True),
    Case("piecewise", "normal", "semi-markov", False),
    Case("piecewise", "dirichlet", "markov", True),
    Case("weibull", None, None, True),
    Case("weibull", "normal", None, False),
    Case("weibull", "dirichlet", None, True),
    Case("piecewise", None, None, True, stepped=True),
    Case("piecewise", "normal", None, True),
    Case("piecewise", "dirichlet", None, False),
)


class Truth(NamedTuple):
    theta: float
    coefficients: Floats
    knots: list[tuple[Floats, Floats]]  # times and cumulative hazards; or kappa and alpha
    effects: Floats
    ranked: dict[str, Floats]


def _gamma(rng: np.random.Generator, prior: tuple[float, float], size: int = 1) -> Floats:
    return rng.gamma(prior[0], 1 / prior[1], size)


def draw_truth(case: Case, rng: np.random.Generator) -> Truth:
    t, theta = case.transitions, 1 / _gamma(rng, PRIORS.frailty_precision)
    coefficients = rng.normal(0, PRIORS.coefficient_sd, t)
    ranked = ({"theta": theta} if case.clock else {}) | {"coefficient": coefficients}
    if case.baseline == "weibull":
        ranked |= {"kappa": _gamma(rng, PRIORS.kappa, t), "shape": _gamma(rng, PRIORS.shape, t)}
        knots = list(zip(ranked["kappa"], ranked["shape"], strict=True))
    else:
        knots, parts = map(list, zip(*(_draw_pieces(case, rng) for _ in range(t)), strict=True))
        ranked |= {name: np.hstack([part[name] for part in parts]) for name in parts[0]}
    effects = np.zeros((CENTRES, t))
    if case.effects:
        effects, more = _draw_centres(case, rng)
        ranked |= more
    return Truth(theta[0], coefficients, knots, effects, ranked)


def _draw_pieces(case: Case, rng: np.random.Generator) -> tuple[tuple[Floats, Floats], dict]:
    while (count := rng.poisson(PRIORS.splits)) > PRIORS.most_splits:
        pass
    edges = np.append(0.0, np.sort(rng.uniform(0, LAST_SPLIT, 2 * count + 1))[1::2])
    if case.stepped:
        edges = np.floor(edges / _STEPS[1]) * _STEPS[1]
    mean, variance = rng.normal(0, PRIORS.height_mean_sd), 1 / _gamma(rng, PRIORS.height_precision)
    lags = np.abs(np.subtract.outer(np.arange(count + 1), np.arange(count + 1)))
    root = np.linalg.cholesky(variance * PRIORS.height_correlation**lags)
    heights = mean + root @ rng.normal(size=count + 1)
    times = np.append(edges, 1e6)
    ranked = {
        "splits": count,
        "mu": mean,
        "sigma": variance,
        "first split": min(times[1], LAST_SPLIT),
    }
    ranked["log hazard"] = heights[np.searchsorted(edges, _TIMES) - 1]
    return (times, np.append(0.0, np.cumsum(np.exp(heights) * np.diff(times)))), ranked


def _draw_centres(case: Case, rng: np.random.Generator) -> tuple[Floats, dict[str, Floats]]:
    kinds, ranked = [0] * CENTRES, {}
    scale, df, separation = PRIORS.centre_scale, PRIORS.centre_df, 0.0
    if case.effects == "dirichlet":
        (concentration,), (scale,) = (
            _gamma(rng, PRIORS.concentration),
            _gamma(rng, PRIORS.kind_scale),
        )
        for j in range(1, CENTRES):
            place = rng.uniform(0, j + concentration)
            kinds[j] = kinds[int(place)] if place < j else max(kinds) + 1
        df, separation = PRIORS.kind_df, PRIORS.kind_separation
        numbers = max(kinds) + 1, concentration, scale, kinds[0] == kinds[-1]
        names = "kinds", "concentration", "scale", "together"
        ranked = {name: np.array([x], dtype=float) for name, x in zip(names, numbers, strict=True)}
    covariances = np.array(
        [invwishart.rvs(df, scale * np.eye(3), random_state=rng) for _ in set(kinds)]
    )
    roots = np.linalg.cholesky(covariances)
    means = np.array([root @ rng.normal(0, separation**0.5, 3) for root in roots])[kinds]
    effects = means + np.einsum("jkm,jm->jk", roots[kinds], rng.normal(size=(CENTRES, 3)))
    spread = covariances[kinds].mean(axis=0) + np.cov(means.T, bias=True)
    t = case.transitions  # one endpoint has the prior of one transition among three
    return effects[:, :t], ranked | {"effect": effects[0, :t], "spread": spread[np.tril_indices(t)]}


def ranked_draws(case: Case, state: HazardState) -> dict[str, Floats]:
    """What `Truth.ranked` holds, as (draws, elements)."""
    core, t = state.core, case.transitions
    ranked = {"theta": np.exp(core[:, :1])} if case.clock else {}
    if case.baseline == "weibull":
        ranked |= {"kappa": np.exp(core[:, 1:-t:2]), "shape": np.exp(core[:, -t:])}
        ranked["coefficient"] = core[:, 2:-t:2]
    else:
        piece = (state.edges[..., None] < _TIMES).sum(axis=2) - 1
        ranked |= {"coefficient": core[:, 1:], "splits": state.pieces - 1}
        ranked |= {"mu": state.smoothing[..., 0], "sigma": state.smoothing[..., 1]}
        ranked["first split"] = state.edges[..., 1]
        ranked["log hazard"] = np.take_along_axis(state.heights, piece, 2).reshape(len(core), -1)
    if case.effects:
        ranked |= {
            "effect": state.effects[:, 0],
            "spread": state.covariance[:, *np.tril_indices(t)],
        }
    if case.effects == "dirichlet":
        ranked |= {"concentration": state.concentration, "scale": state.kind_scale}
        ranked["kinds"] = state.kinds.max(axis=1, keepdims=True) + 1
        ranked["together"] = 1.0 * (state.kinds[:, :1] == state.kinds[:, -1:])
    return ranked


def draw_outcomes(case: Case, truth: Truth, risks: Floats, rng: np.random.Generator) -> Outcomes:
    """The likelihood is conditional on each history up to entry, so those are fixed first, and
    the frailty is drawn given them."""

    def hazard(k: int, times: Floats) -> Floats:
        a, b = truth.knots[k]
        return risks[k] * (a * times**b if case.baseline == "weibull" else np.interp(times, a, b))

    def next_event(k: int, since: Floats) -> Floats:
        a, b = truth.knots[k]
        level = (hazard(k, since) + rng.exponential(size=n) / frailty) / risks[k]
        return (level / a) ** (1 / b) if case.baseline == "weibull" else np.interp(level, b, a)

    n, restarts = risks.shape[1], case.clock == "semi-markov"
    entry: Floats = rng.uniform(0, 1.2, (n,)) * (rng.random(n) < 0.75) * case.delayed
    if not case.clock:
        frailty, lost = np.ones(n), entry + rng.uniform(0.5, 2.5, n)
        time = np.minimum(next_event(0, entry), lost)
        return Outcomes(time, time < lost, time, np.zeros(n, dtype=np.bool_), entry)
    early = (rng.random(n) < 0.25) & (entry > 0)
    well = np.where(early, entry * rng.random(n), entry)
    ill = hazard(2, entry - well) if restarts else hazard(2, entry) - hazard(2, well)
    before = hazard(0, well) + hazard(1, well) + ill
    frailty = rng.gamma(1 / truth.theta + early, 1 / (1 / truth.theta + before)) + 1e-12
    progression, death = np.where(early, well, next_event(0, well)), next_event(1, well)
    progresses, zero = early | (progression < death), progression * restarts
    death = np.where(progresses, zero + next_event(2, np.maximum(progression, entry) - zero), death)
    lost = entry + rng.uniform(0.5, 2.5, n)
    time2, progressed = np.minimum(death, lost), progresses & (progression < lost)
    return Outcomes(
        np.where(progressed, progression, time2), progressed, time2, death < lost, entry
    )


def sample(
    case: Case, truth: Truth, patients: int, sweeps: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """One chain's draws for a cohort simulated from `truth`. With no patients, the prior's."""
    x, centre = rng.normal(size=patients), np.arange(patients) % CENTRES * bool(case.effects)
    risks = np.exp(np.outer(truth.coefficients, x) + truth.effects[centre].T)
    t, model = (
        case.transitions,
        BayesModel(clock=case.clock) if case.clock else BayesSurvivalModel(),
    )
    histories = frailty_histories(draw_outcomes(case, truth, risks, rng), model)
    histories, design, centre = in_canonical_order(histories, np.array([x**0, x]), centre, 1.0)
    target, sizes = target_of(
        histories,
        design,
        [[0, 1]] * t,
        centre,
        centres=CENTRES * bool(case.effects),
        piecewise=case.baseline == "piecewise",
        dirichlet=case.effects == "dirichlet",
        priors=PRIORS,
        frailty=bool(model.frailty),
    )
    # A fit takes these from the data, but here the prior must be known before the data.
    timeline = target.timeline._replace(
        last_split=np.full(t, LAST_SPLIT),
        steps=np.tile(_STEPS, (t, 1)),
        step_count=np.full(t, len(_STEPS) * case.stepped),
    )
    sampler = sampler_of(target._replace(timeline=timeline), sizes)
    draws = sampler.advance(Chain(sampler.begin(0, rng), rng), sampler.warm_up + sweeps)
    return ranked_draws(case, sizes.view(draws[sampler.warm_up :]))


def _ranks(case: Case, rng: np.random.Generator) -> dict[str, Floats]:
    """On (0, 1), with ties and the steps between ranks broken at random."""
    truth = draw_truth(case, rng)
    ranks = {}
    for name, draws in sample(case, truth, PATIENTS, _RANKED * _THIN, rng).items():
        some, true = draws[::_THIN], truth.ranked[name]
        below, tied = (some < true).sum(axis=0), (some == true).sum(axis=0)
        ranks[name] = (below + (tied + 1) * rng.random(len(true))) / (_RANKED + 1)
    return ranks


def calibrate(case: Case, replicates: int) -> Calibration:
    return uniformity(replicate(partial(_ranks, case), replicates))


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    chosen = (case for case in CASES if " ".join(sys.argv[2:]) in case.name)
    print_table((case.name, calibrate(case, count)) for case in chosen)
