"""The metric of the Hamiltonian moves: a normal approximation to the posterior that they sample.

The information is worked out once, at the mode. Each move adds the present priors of the heights
and effects, and carries it from the mode's pieces to the present ones. It depends only on what
the move leaves alone, so it affects the speed of the sampler and not what it samples.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, kernel
from ...linalg import add_multiple, dot
from ...mcmc.hamiltonian import Factors
from .density import Pieces
from .layout import HazardState, Timeline


class ModeInformation(NamedTuple):
    shared: Floats  # among all but the centres' effects
    cross: Floats  # (shared, centres * transitions)
    blocks: Floats  # (centres, transitions, transitions): centres do not inform each other
    first: Ints  # as in `Pieces`, at the mode
    ends: Ints


@kernel
def _cholesky(matrix: Floats) -> None:
    """In place, in the lower triangle. Where the matrix is not positive, some other one is."""
    for a in range(len(matrix)):
        for b in range(a):
            matrix[a, b] = (matrix[a, b] - dot(matrix[a, :b], matrix[b])) / matrix[b, b]
        explained = dot(matrix[a, :a], matrix[a])
        matrix[a, a] = math.sqrt(max(abs(matrix[a, a] - explained), 1e-6 * explained, 1e-4))


@kernel
def _shares(
    information: ModeInformation, timeline: Timeline, pieces: Pieces
) -> tuple[Floats, Floats]:
    """The share of each old piece's events that is in each new one, and the information that
    lies within old pieces, which is lost in carrying it over."""
    size, events = pieces.first[-1], timeline.events
    shares, within = np.zeros((size, len(information.shared))), np.zeros((size, size))
    for a in range(pieces.first[0]):
        shares[a, a] = 1.0
    for k in range(len(pieces.first) - 1):
        for q in range(information.first[k + 1] - information.first[k]):
            low, high = events[k, information.ends[k, q]], events[k, information.ends[k, q + 1]]
            old = information.first[k] + q
            for p in range(pieces.first[k + 1] - pieces.first[k]):
                common = min(high, events[k, pieces.ends[k, p + 1]])
                common -= max(low, events[k, pieces.ends[k, p]])
                if common > 0:
                    a = pieces.first[k] + p
                    shares[a, old] = common / (high - low)
                    within[a, a] += common
                    for b in range(pieces.first[k], a + 1):
                        within[a, b] -= common * shares[b, old]
    return shares, within


@kernel
def _eliminate_effects(information: ModeInformation, state: HazardState, cross: Floats) -> Floats:
    """The inverse of each centre's factor, by which `cross` is multiplied in place."""
    size, transitions = len(cross), len(state.pieces)
    blocks, block = np.zeros(information.blocks.shape), np.empty((transitions, transitions))
    for j in range(len(blocks)):
        for k in range(transitions):
            for m in range(k + 1):
                block[k, m] = information.blocks[j, k, m] + state.effect_precisions[j, k, m]
        _cholesky(block)
        at = j * transitions
        for k in range(transitions):
            blocks[j, k, k] = 1 / block[k, k]
            for m in range(k):
                for between in range(m, k):
                    blocks[j, k, m] -= block[k, between] * blocks[j, between, m] / block[k, k]
        for k in range(transitions - 1, -1, -1):
            for a in range(size):
                total = 0.0
                for m in range(k + 1):
                    total += blocks[j, k, m] * cross[a, at + m]
                cross[a, at + k] = total
    return blocks


@kernel
def factorise(
    information: ModeInformation,
    timeline: Timeline,
    state: HazardState,
    pieces: Pieces,
    correlation: float,
) -> Factors:
    """With a block for each centre."""
    size, transitions = pieces.first[-1], len(state.pieces)
    shares, shared = _shares(information, timeline, pieces)
    cross, carried = np.zeros((size, information.cross.shape[1])), np.empty(shares.shape[1])
    for a in range(size):
        carried[:] = 0.0
        for old in range(len(carried)):
            if shares[a, old]:
                add_multiple(carried, shares[a, old], information.shared[old])
                add_multiple(cross[a], shares[a, old], information.cross[old])
        for b in range(a + 1):
            shared[a, b] += carried[b] if b < pieces.first[0] else dot(carried, shares[b])
    for k in range(transitions):
        for a in range(pieces.first[k], pieces.first[k + 1]):
            rho = correlation if a > pieces.first[k] else 0.0
            precision = 1 / (state.smoothing[k, 1] * (1 - rho * rho))
            shared[a, a] += precision + 0.3  # a piece without events still has exposure
            shared[a, a - 1] -= rho * precision
            shared[a - 1, a - 1] += rho * rho * precision

    blocks = _eliminate_effects(information, state, cross)
    for a in range(size if len(blocks) else 0):
        for b in range(a + 1):
            shared[a, b] -= dot(cross[a], cross[b])
    _cholesky(shared)
    return shared, cross, blocks
