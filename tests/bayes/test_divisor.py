"""The jumps and the centres' moves alone under delayed entry, against plainer samplers.

Calibration has little power here: the Hamiltonian move repairs much of what they get wrong.
"""

import numpy as np

from semicomp_core.bayes import BayesModel
from semicomp_core.bayes.sampler import density
from semicomp_core.bayes.sampler.dirichlet_mixture import move_kinds
from semicomp_core.bayes.sampler.layout import in_canonical_order
from semicomp_core.bayes.sampler.reversible_jump import move_splits
from semicomp_core.bayes.sampler.sweep import _work, sampler_of, target_of
from semicomp_core.cohort import Outcomes
from semicomp_core.regression.histories import frailty_histories
from tools.bayes_calibration import CENTRES, LAST_SPLIT, PRIORS
from tools.naive import bayes as naive

THETA, SWEEPS, WALKERS, STEPS = 4.0, 6000, 400, 600


def late_entrants(baseline):
    """18 patients who enter late, a third of them after progression, and a sampler on them."""
    rng, kind = np.random.default_rng(0), np.arange(18) % 3
    entry = rng.uniform(0.8, 1.4, 18)
    time2 = entry + rng.uniform(0.05, 0.5, 18)
    time1 = np.choose(kind, [time2, (entry + time2) / 2, entry * rng.random(18)])
    outcomes = Outcomes(time1, kind > 0, time2, rng.random(18) < 0.7, entry)
    histories = frailty_histories(outcomes, BayesModel())
    histories, design, centre = in_canonical_order(
        histories, np.ones((1, 18)), np.arange(18) // 3, 1
    )
    piecewise = baseline == "piecewise"
    options = {"centres": CENTRES * (not piecewise), "piecewise": piecewise, "dirichlet": False}
    target, sizes = target_of(histories, design, [[0]] * 3, centre, priors=PRIORS, **options)
    timeline = target.timeline._replace(last_split=np.full(3, LAST_SPLIT))
    sampler = sampler_of(target._replace(timeline=timeline), sizes)
    state = sizes.view(sampler.begin(0, rng))
    state.core[:] = np.log(THETA) * np.eye(len(state.core))[0]  # any Weibull hazards are 1
    return histories, centre, sampler, state


def refreshed(sampler, state):
    pieces, work = density.pieces_of(sampler.target.timeline, state), _work(sampler.target)[0]
    position, gradient = np.empty((2, pieces.first[-1] + state.effects.size))
    density.exchange(state, position, False)
    density.fixed_density(sampler.target, pieces, position, work, gradient)
    return work


def weights_of(histories, log_rates, hazard):
    powers = histories.sign * (1 / THETA + histories.events)
    logs = log_rates - (powers * np.log1p(THETA * hazard)).sum(axis=-1)
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def assert_same_means(draws, values, weights):
    wanted = weights @ values
    batches = np.reshape(draws, (30, -1, len(wanted))).mean(axis=1)
    blocks = (weights[:, None] * (values - wanted)).reshape(20, -1, len(wanted)).sum(axis=1)
    errors = np.sqrt(batches.var(axis=0, ddof=1) / 30 + (blocks**2).sum(axis=0))
    assert (errors < 0.1 * np.std(draws, axis=0)).all()
    assert (np.abs(batches.mean(axis=0) - wanted) < 4 * errors).all()


def test_the_reversible_jump():
    histories, _, sampler, state = late_entrants("piecewise")
    times, draws = np.array([0.3, 0.8, 1.6]), []
    for seed in range(SWEEPS):
        move_splits(sampler.target, state, refreshed(sampler, state), 20, seed)
        spans = np.diff(np.minimum(state.edges[..., None], times), axis=1)
        cumulative = (np.exp(state.heights[:, :-1, None]) * spans).sum(axis=1)
        draws.append(np.column_stack((np.log(cumulative), state.pieces)).ravel())

    edges, heights = naive.piecewise_posterior(histories, THETA, PRIORS, LAST_SPLIT, WALKERS, STEPS)
    logs = np.log(naive.accrued(edges, heights, times))
    values = np.dstack((logs, (edges < LAST_SPLIT).sum(axis=2))).transpose(1, 0, 2)
    assert_same_means(draws, values.reshape(WALKERS, -1), np.full(WALKERS, 1 / WALKERS))


def test_the_stretches_of_centre_effects():
    """They keep each transition's mean effect, and the span of the deviations from it. Given those,
    the target is a density in a 3 by 3 matrix, which importance sampling can handle."""
    histories, centre, sampler, state = late_entrants("weibull")
    middle, first = state.effects.mean(axis=0), state.effects - state.effects.mean(axis=0)
    first, draws = np.linalg.qr(first)[0], []
    for seed in range(2 * SWEEPS):
        move_kinds(sampler.target, sampler.constants, state, refreshed(sampler, state), 0.0, seed)
        draws.append(np.log(state.effects.var(axis=0)))
    sign = np.sign(np.linalg.det(first.T @ state.effects))

    maps = np.random.default_rng(1).standard_t(5, (200_000, 3, 3)) * 0.5
    effects, volumes = middle + first @ maps, np.linalg.det(maps) * sign
    scatter = PRIORS.centre_scale * np.eye(3) + effects.transpose(0, 2, 1) @ effects
    logs = -(PRIORS.centre_df + CENTRES) / 2 * np.linalg.slogdet(scatter)[1]
    logs += (CENTRES - 4) * np.log(np.abs(volumes)) + np.where(volumes > 0, 0, -np.inf)
    logs += 3 * np.log1p((maps / 0.5) ** 2 / 5).sum(axis=(1, 2))  # less the proposal's
    logs += np.einsum("djk,jk->d", effects, sampler.target.data.centre_events)
    hazard = np.einsum("dik,ki->di", np.exp(effects)[:, centre], histories.stop)
    assert_same_means(draws, np.log(effects.var(axis=1)), weights_of(histories, logs, hazard))
