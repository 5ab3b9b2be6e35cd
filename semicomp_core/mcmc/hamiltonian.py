"""The gradient sampler of every model: Hamiltonian Monte Carlo (Neal 2011).

Its metric makes the posterior nearly standard normal, so a trajectory of about a quarter period
gives a nearly independent draw.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..arrays import Floats, kernel, kernel_with
from ..linalg import add_multiple, dot

LONGEST_LOG_STEP = 0.3  # where tuning stops
UNIFORMS = 4  # that a move takes. The last is for accepting it.

# The Cholesky factor L of the metric, where parameters at the end may fall into independent blocks:
# the corner of the others, the rows that join it to the blocks, and the inverse of each block.
Factors = tuple[Floats, Floats, Floats]


@kernel
def _kick(factors: Factors, gradient: Floats, out: Floats) -> None:
    """Solve L out = gradient."""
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
def drift(factors: Factors, momentum: Floats, out: Floats) -> None:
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


@kernel_with(inline="always")  # Numba can cache a caller that passes a function only if so
def trajectory(
    log_density: Callable[[Any, Floats, Floats], float],
    target: Any,
    factors: Factors,
    point: Floats,
    log_step: float,
    momentum: Floats,
    uniforms: Floats,
    stretch: float,
) -> float:
    """Move `point` along a path of random length and step, and return its chance of acceptance.

    A point is a position, its gradient and its log density, end to end. `momentum` is standard
    normal, and `log_density(target, position, gradient)` fills in the gradient. `stretch`
    multiplies the length.
    """
    size, change = len(momentum), np.empty(len(momentum))
    position, gradient = point[:size], point[size : 2 * size]
    # Now and then a short step, which can leave corners where the usual one always fails.
    step = math.exp(log_step) * (0.7 + 0.5 * uniforms[0]) * (0.25 if uniforms[1] < 0.05 else 1.0)
    steps = min(int(stretch * (1.2 + 0.8 * uniforms[2]) / step + 0.6), 60) or 1
    start = point[-1] - dot(momentum, momentum) / 2
    for leap in range(steps + 1):
        if leap:
            drift(factors, momentum, change)
            add_multiple(position, step, change)
            point[-1] = log_density(target, position, gradient)
        if not point[-1] > start - 1000:
            break
        _kick(factors, gradient, change)
        add_multiple(momentum, step if 0 < leap < steps else step / 2, change)
    gain = point[-1] - dot(momentum, momentum) / 2 - start
    return math.exp(min(gain, 0.0)) if math.isfinite(gain) else 0.0
