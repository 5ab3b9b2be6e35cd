# ruff: noqa: NPY002 (inside a kernel, np.random is Numba's generator for the thread)
"""A Hamiltonian move of theta, the coefficients, the baselines and the centres' effects at once."""

import math

import numpy as np

from ...arrays import Floats, kernel
from ...linalg import add_multiple, dot
from ...mcmc.vector import take_logs
from .density import TOTAL, HazardTarget, Pieces, exchange, fixed_density, varying_prior
from .layout import HazardState

_WINDOW = 4.0  # of log theta, for a slice step


@kernel
def _kick(factors: tuple[Floats, Floats, Floats], gradient: Floats, out: Floats) -> None:
    """Solve L out = gradient, for the factors of `metric.factorise`."""
    shared, cross, blocks = factors
    size, transitions = len(shared), blocks.shape[1]
    for j in range(len(blocks)):
        at = size + j * transitions
        for k in range(transitions):
            total = 0.0
            for m in range(k + 1):
                total += blocks[j, k, m] * gradient[at + m]
            out[at + k] = total
    for a in range(size):
        known = dot(cross[a], out[size:]) + dot(shared[a, :a], out)
        out[a] = (gradient[a] - known) / shared[a, a]


@kernel
def drift(factors: tuple[Floats, Floats, Floats], momentum: Floats, out: Floats) -> None:
    """Solve L' out = momentum."""
    shared, cross, blocks = factors
    size, transitions = len(shared), blocks.shape[1]
    for a in range(len(out)):
        out[a] = momentum[a]
    for a in range(size - 1, -1, -1):
        out[a] /= shared[a, a]
        add_multiple(out[:a], -out[a], shared[a])
        add_multiple(out[size:], -out[a], cross[a])
    for j in range(len(blocks)):
        at = size + j * transitions
        for k in range(transitions):
            total = 0.0
            for m in range(k, transitions):
                total += blocks[j, m, k] * out[at + m]
            out[at + k] = total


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
def hamiltonian_move(
    target: HazardTarget,
    state: HazardState,
    pieces: Pieces,
    factors: tuple[Floats, Floats, Floats],
    work: Floats,
    learning: float,
    seed: int,
) -> int:
    """One trajectory of random length and step. Returns which of the two `work`s holds the risks
    and hazards of the state that it leaves."""
    np.random.seed(seed)
    size = pieces.first[-1] + state.effects.size
    position, gradient, change = np.empty(size), np.empty(size), np.empty(size)
    momentum = np.random.standard_normal(size)
    uniforms = np.random.random(4)
    exchange(state, position, False)
    # Now and then a short step, which can leave corners where the usual one always fails.
    step = (
        math.exp(state.tuning[0])
        * (0.7 + 0.5 * uniforms[0])
        * (0.25 if uniforms[1] < 0.05 else 1.0)
    )
    steps = min(int((1.2 + 0.8 * uniforms[2]) / step + 0.6), 60) or 1
    start = value = 0.0
    for leap in range(steps + 1):
        value = fixed_density(target, pieces, position, work[min(leap, 1)], gradient)
        value += varying_prior(target.hyper, state, pieces, position, gradient)
        if leap == 0:
            start = value - dot(momentum, momentum) / 2
        if not value > start - 1000:
            break
        _kick(factors, gradient, change)
        add_multiple(momentum, step if 0 < leap < steps else step / 2, change)
        if leap < steps:
            drift(factors, momentum, change)
            add_multiple(position, step, change)
    gain = value - dot(momentum, momentum) / 2 - start
    chance = math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
    state.tuning[0] = min(state.tuning[0] + learning * (chance - 0.8), 0.3)
    accepted = int(uniforms[3] < chance)
    if accepted:
        exchange(state, position, True)
    if target.hyper.frailty:
        state.core[0] = _slice_theta(target, state.core[0], work[accepted, TOTAL, 0])
    return accepted
