"""The proportional-hazards sampler: its starting points, and one sweep of its moves."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...arrays import Floats, Ints
from ...mcmc.chains import Chain
from ...mcmc.hamiltonian import drift
from ...mcmc.modes import find_mode, rival_modes
from ...regression.histories import Histories
from ..priors import Priors
from .density import PLANES, HazardTarget, exchange, fixed_density, pieces_of
from .dirichlet_mixture import evidence_constants, move_kinds
from .hamiltonian import hamiltonian_move, log_density
from .layout import BINS, HazardState, Sizes, data_of, hyper_of, timeline_of
from .metric import ModeInformation, factorise
from .reversible_jump import move_splits

_WILD = 10.0  # on the design's scale: over 30 standard deviations of a normal covariate


@dataclass(frozen=True, eq=False)
class HazardSampler:
    """A `chains.Sampler`. It holds arrays only, so it pickles."""

    target: HazardTarget
    sizes: Sizes
    information: ModeInformation
    peaks: tuple[Floats, ...]  # states
    constants: Floats  # of `kinds.evidence_constants`

    @property
    def warm_up(self) -> int:
        return 100 + 150 * bool(self.sizes.room) + 50 * bool(self.sizes.centres)

    def begin(self, number: int, rng: np.random.Generator) -> Floats:
        """A state further from the peak than most of the posterior, so that R-hat can tell."""
        values = self.peaks[number % len(self.peaks)].copy()
        state, (_, timeline, hyper) = self.sizes.view(values), self.target
        pieces = pieces_of(timeline, state)
        position, offset = np.empty((2, pieces.first[-1] + state.effects.size))
        exchange(state, position, False)
        factors = factorise(self.information, timeline, state, pieces, hyper.correlation)
        drift(factors, 1.5 * rng.standard_normal(len(offset)), offset)
        offset /= max(1.0, np.abs(offset).max() / 1.5)
        work, gradient = _work(self.target)[0], np.empty(len(offset))
        lowest = (
            fixed_density(self.target, pieces, position, work, gradient) - 1000 - len(offset) * 10
        )
        for _ in range(50):  # a wild covariate puts a cliff beside the peak
            if fixed_density(self.target, pieces, position + offset, work, gradient) > lowest:
                exchange(state, position + offset, True)
                break
            offset /= 2
        if hyper.separation:
            labels = rng.integers(1 + number, size=self.sizes.centres)
            state.kinds[:] = np.unique(labels, return_inverse=True)[1]
        return values

    def advance(self, chain: Chain, sweeps: int) -> Floats:
        target, sizes, state = self.target, self.sizes, self.sizes.view(chain.state)
        timeline, correlation, kept = target.timeline, target.hyper.correlation, sizes.kept
        draws, work, moves = np.empty((sweeps, kept)), _work(target), self._moves()
        seeds = (chain.rng.random((sweeps, 3)) * 2**32).astype(np.int64).tolist()
        for sweep, seed in enumerate(seeds):
            done = chain.sweeps + sweep
            learning = 2 / (4 + done) ** 0.6 if done < self.warm_up else 0.0
            if not sweep or sizes.room or sizes.centres:
                pieces = pieces_of(timeline, state)
                factors = factorise(self.information, timeline, state, pieces, correlation)
            now = work[hamiltonian_move(target, state, pieces, factors, work, learning, seed[0])]
            if target.hyper.separation:
                target = target._replace(hyper=target.hyper._replace(scale=state.kind_scale.item()))
            if sizes.centres:
                move_kinds(target, self.constants, state, now, learning, seed[1])
            if sizes.room:
                move_splits(target, state, now, moves, seed[2])
            draws[sweep] = chain.state[:kept]
        return draws

    def _moves(self) -> int:
        """As many jumps as take about as long as the rest of a sweep."""
        sign = self.target.data.sign
        return int(max(20, (50 + len(sign) / 20) / (1 + np.count_nonzero(sign < 0) / 150)))


def target_of(
    histories: Histories,
    design: Floats,
    rows: list[list[int]],
    centre: Ints,
    *,
    centres: int,
    piecewise: bool,
    dirichlet: bool,
    priors: Priors,
    frailty: bool = True,
    resolution: float = 0.0,
) -> tuple[HazardTarget, Sizes]:
    """The posterior of histories in canonical order. With no histories it is the prior."""
    data = data_of(histories, design, rows, centre, centres, piecewise)
    core = 1 + len(data.row) + len(rows) * (not piecewise)
    sizes = Sizes(core, len(rows), (priors.most_splits + 2) * piecewise, centres)
    hyper = hyper_of(priors, dirichlet, len(rows), frailty)
    return HazardTarget(data, timeline_of(histories, resolution), hyper), sizes


def sampler_of(
    target: HazardTarget, sizes: Sizes, checkpoint: Callable[[], None] = lambda: None
) -> HazardSampler:
    """Start from a small theta and a large one, since the likelihood can have a peak near each."""
    first = _first_state(target, sizes)
    for _ in range(2 * bool(sizes.centres)):  # how widely centres differ, roughly
        first = _mode(target, sizes, first, 0.5, checkpoint)[1]
        state = sizes.view(first)
        squares = np.eye(sizes.transitions) + np.einsum("jk,jm->km", state.effects, state.effects)
        state.effect_precisions[:] = np.linalg.inv(squares / (5 + sizes.centres))
    thetas = (0.2, 3.0) if target.hyper.frailty else (1.0,)
    peaks = rival_modes(_mode(target, sizes, first, theta, checkpoint) for theta in thetas)
    return HazardSampler(
        target,
        sizes,
        _information(target, sizes.view(peaks[0]), checkpoint),
        peaks,
        evidence_constants(target.hyper, sizes.centres, sizes.transitions),
    )


def _work(target: HazardTarget) -> Floats:
    return np.zeros((2, PLANES, *target.data.spells.shape[1:]))


def _caution(target: HazardTarget, size: int) -> Floats:
    """A factor for steps in each parameter: below 1 for a covariate with a wild value."""
    data, factors = target.data, np.ones(size)
    factors[1 : 1 + len(data.row)] = (
        _WILD / np.abs(data.design).max(axis=1, initial=_WILD)[data.row]
    )
    return factors


def _first_state(target: HazardTarget, sizes: Sizes) -> Floats:
    """Constant hazards, on pieces that hold equal numbers of events."""
    values = np.zeros(sizes.length)
    state, (data, timeline, hyper) = sizes.view(values), target
    state.concentration[0], state.kind_scale[0] = 1.0, 0.5
    state.effect_precisions[:] = 2 * np.eye(sizes.transitions)
    state.tuning[:] = -1.0
    for k, count in enumerate(timeline.length):
        times, events = timeline.time[k, :count], timeline.events[k, : count + 1]
        exposure = np.sum(
            times * timeline.direction[k, :count] * data.sign[timeline.history[k, :count]]
        )
        log_rate = np.log((events[-1] + 0.5) / (exposure + 0.5))
        state.core[1 + np.flatnonzero((data.transition == k) & (data.row == 0))] = log_rate
        if not sizes.room:
            continue
        bins = int(min(BINS, hyper.most_splits + 1, 1 + events[-1] // 5))
        edges = times[np.searchsorted(events[1:], events[-1] * np.arange(1, bins) / bins)]
        if len(steps := timeline.steps[k, : timeline.step_count[k]]):
            edges = steps[np.searchsorted(steps, edges, side="right") - 1]
        edges = np.union1d(0.0, edges[edges < timeline.last_split[k]])
        state.edges[k] = timeline.last_split[k]
        state.pieces[k], state.edges[k, : len(edges)] = len(edges), edges
        state.heights[k, : len(edges)], state.smoothing[k] = log_rate, (log_rate, 2.0)
    state.splits[:] = state.edges
    return values


def _mode(
    target: HazardTarget, sizes: Sizes, first: Floats, theta: float, checkpoint: Callable[[], None]
) -> tuple[float, Floats]:
    values = np.append(np.log(theta), first[1:])
    state, work = sizes.view(values), _work(target)[0]
    pieces = pieces_of(target.timeline, state)
    start = np.empty(pieces.first[-1] + state.effects.size)
    exchange(state, start, False)
    # Effects rest on far fewer events than the rest, so they take longer steps.
    scale = np.full(len(start), (10 + target.data.log_events[0].mean() / 10) ** -0.5)
    scale[pieces.first[-1] :] = (7 + target.data.centre_events.ravel() / 2) ** -0.5
    scale *= _caution(target, len(start))
    density = partial(log_density, (target, state, pieces, work))
    value, position = find_mode(density, start, scale, 0.01, checkpoint)
    exchange(state, position, True)
    return value, values


def _information(
    target: HazardTarget, state: HazardState, checkpoint: Callable[[], None]
) -> ModeInformation:
    """By differences of the gradient. One difference serves a transition in every centre."""
    pieces, work = pieces_of(target.timeline, state), _work(target)[0]
    size, (centres, transitions) = pieces.first[-1], state.effects.shape
    position = np.empty(size + state.effects.size)
    exchange(state, position, False)
    shifted = [*range(size), *(slice(size + k, None, transitions) for k in range(transitions))]
    gradients = np.empty((len(shifted) + 1, len(position)))
    steps = 1e-6 * _caution(target, len(shifted) + 1)
    for which, step, gradient in zip([*shifted, slice(0)], steps, gradients, strict=True):
        checkpoint()
        moved = position.copy()
        moved[which] += step
        fixed_density(target, pieces, moved, work, gradient)
    rows = (gradients[-1] - gradients[:-1]) / steps[:-1, None]
    blocks = rows[size:, size:].reshape(transitions, centres, transitions).transpose(1, 0, 2)
    shared = (rows[:size, :size] + rows[:size, :size].T) / 2
    return ModeInformation(
        shared, rows[:size, size:].copy(), blocks.copy(), pieces.first, pieces.ends
    )
