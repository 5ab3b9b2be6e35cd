"""One move of the no-U-turn sampler (Hoffman and Gelman, 2014), with multinomial sampling."""

import math

import numpy as np

from ...arrays import Floats, kernel
from ...linalg import add_multiple, copy_into, dot
from .density import AftTarget, straightened_density

DEPTH = 5  # a trajectory doubles at most this often
UNIFORMS = 2**DEPTH + 2 * DEPTH  # the uniform numbers that a move may need


@kernel
def _kick(momentum: Floats, step: float, root: Floats, gradient: Floats) -> None:
    for a in range(len(momentum)):
        momentum[a] += step * dot(root[a], gradient)


@kernel
def no_u_turn_move(
    target: AftTarget, point: Floats, root: Floats, step: float, momentum: Floats, uniforms: Floats
) -> tuple[float, int]:
    """Move `point`, which is a position, its gradient and its log density end to end. Returns the
    mean chance of acceptance along the trajectory, and the number of its steps.

    root: its transpose times itself is the guess at the posterior covariance.
    momentum: standard normal.
    """
    size = len(momentum)
    ends, candidate = np.empty((2, 3 * size)), np.empty(len(point))
    for side in range(2):
        copy_into(point, ends[side, : 2 * size])
        copy_into(momentum, ends[side, 2 * size :])
    # The momentum at the start of each unfinished subtree, and the sum of the momenta before it.
    opening, before, summed = np.empty((DEPTH, size)), np.empty((DEPTH, size)), momentum.copy()
    energy, mass = point[-1] - dot(momentum, momentum) / 2, 1.0
    accepted, steps = 0.0, 0
    for depth in range(DEPTH):
        side = int(uniforms[2 * depth] < 0.5)
        end, signed, new_mass = ends[side], step * (2 * side - 1), 0.0
        position, gradient, moving = end[:size], end[size : 2 * size], end[2 * size :]
        for leaf in range(2**depth):
            _kick(moving, signed / 2, root, gradient)
            for a in range(size):
                add_multiple(position, signed * moving[a], root[a])
            value = straightened_density(target, position, gradient)
            _kick(moving, signed / 2, root, gradient)
            gain, steps = value - dot(moving, moving) / 2 - energy, steps + 1
            if not gain > -1000:
                return accepted / steps, steps
            weight = math.exp(min(gain, 600.0))
            accepted, new_mass = accepted + min(weight, 1.0), new_mass + weight
            if uniforms[2 * DEPTH + steps] * new_mass <= weight:
                copy_into(end, candidate[:-1])
                candidate[-1] = value
            for level in range(1, depth + 1):
                if leaf % 2**level == 0:
                    copy_into(moving, opening[level])
                    copy_into(summed, before[level])
            add_multiple(summed, 1.0, moving)
            for level in range(1, depth + 1):
                if (leaf + 1) % 2**level == 0:
                    first = dot(opening[level], summed) - dot(opening[level], before[level])
                    if min(first, dot(moving, summed) - dot(moving, before[level])) <= 0:
                        return accepted / steps, steps
        if uniforms[2 * depth + 1] * mass < new_mass:
            copy_into(candidate, point)
        mass += new_mass
        if min(dot(summed, ends[0, 2 * size :]), dot(summed, ends[1, 2 * size :])) <= 0:
            break
    return accepted / steps, steps
