# ruff: noqa: NPY002 (inside a kernel, np.random is Numba's generator for the thread)
"""A Hamiltonian move of theta, the coefficients, the baselines and the centres' effects at once."""

import math

import numpy as np

from ...arrays import Floats, kernel
from ...linalg import dot
from ...mcmc.hamiltonian import LONGEST_LOG_STEP, UNIFORMS, Factors, trajectory
from ...mcmc.vector import take_logs
from .density import TOTAL, HazardTarget, Pieces, exchange, fixed_density, varying_prior
from .layout import HazardState

_WINDOW = 4.0  # of log theta, for a slice step

_ACCEPTANCE = 0.8  # what tuning aims at


@kernel
def _slice_theta(target: HazardTarget, log_theta: float, total: Floats) -> float:
    """A slice step (Neal 2003) at fixed cumulative hazards. Near 0 the posterior of log theta is
    too lopsided for any one metric."""
    data, hyper = target.data, target.hyper
    sign, logs, events = data.sign, np.empty(len(total)), data.sign * data.events
    low = log_theta - _WINDOW * np.random.random()
    high, trial, level = low + _WINDOW, log_theta, 0.0
    for attempt in range(60):
        theta = math.exp(trial)
        for i in range(len(total)):
            logs[i] = 1 + theta * total[i]
        take_logs(logs)
        value = data.both * math.log1p(theta) - dot(events, logs) - hyper.theta_shape * trial
        value -= (dot(sign, logs) + hyper.theta_rate) / theta
        if attempt == 0:
            level = value - np.random.standard_exponential()
        elif value > level:
            return trial
        else:
            low, high = (trial, high) if trial < log_theta else (low, trial)
        trial = low + (high - low) * np.random.random()
    return log_theta


@kernel
def log_density(
    given: tuple[HazardTarget, HazardState, Pieces, Floats], position: Floats, gradient: Floats
) -> float:
    """Of what this move changes. The last of `given` is left with the risks and hazards."""
    target, state, pieces, work = given
    value = fixed_density(target, pieces, position, work, gradient)
    return value + varying_prior(target.hyper, state, pieces, position, gradient)


@kernel
def hamiltonian_move(
    target: HazardTarget,
    state: HazardState,
    pieces: Pieces,
    factors: Factors,
    work: Floats,
    learning: float,
    seed: int,
) -> int:
    """One trajectory. Returns which of the two `work`s holds the risks
    and hazards of the state that it leaves."""
    np.random.seed(seed)
    size = pieces.first[-1] + state.effects.size
    point, momentum = np.empty(2 * size + 1), np.random.standard_normal(size)
    position, uniforms = point[:size], np.random.random(UNIFORMS)
    exchange(state, position, False)
    point[-1] = log_density((target, state, pieces, work[0]), position, point[size : 2 * size])
    given, log_step = (target, state, pieces, work[1]), state.tuning[0]
    chance = trajectory(log_density, given, factors, point, log_step, momentum, uniforms, 1.0)
    state.tuning[0] = min(log_step + learning * (chance - _ACCEPTANCE), LONGEST_LOG_STEP)
    accepted = int(uniforms[-1] < chance)
    if accepted:
        exchange(state, position, True)
    if target.hyper.frailty:
        state.core[0] = _slice_theta(target, state.core[0], work[accepted, TOTAL, 0])
    return accepted
