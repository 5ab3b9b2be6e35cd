# ruff: noqa: NPY002 (inside a kernel, np.random is Numba's generator for the thread)
"""Moves for the distribution of the centres' effects: normal, or a Dirichlet-process mixture.

Each kind of centre is normal, with a normal-inverse-Wishart prior (Alvares 2019, equation 11).
Normal effects are the case of one kind with mean 0. The kinds' means and covariances are
integrated out of every move, and drawn afresh at the end.

A kind's tally is the sum of (V, 1)(V, 1)' over its centres: products, sums and their number.
"""

import math

import numpy as np

from ...arrays import Floats, kernel
from ...linalg import dot
from ...mcmc.vector import take_logs
from .density import HAZARD, RISK, HazardTarget
from .layout import HazardState, Hyper


@kernel
def _count(tallies: Floats, kind: int, effects: Floats, j: int, sign: float) -> None:
    """Add centre j to a kind, or take it away."""
    t = effects.shape[1]
    tallies[kind, t, t] += sign
    for k in range(t):
        tallies[kind, t, k] += sign * effects[j, k]
        for m in range(k + 1):
            tallies[kind, k, m] += sign * effects[j, k] * effects[j, m]


@kernel
def _factor(hyper: Hyper, tallies: Floats, kind: int) -> float:
    """Make the last tally the Cholesky factor of the posterior's scale. Returns |factor|."""
    t, determinant = tallies.shape[1] - 1, 1.0
    shrink = hyper.separation / (1 + hyper.separation * tallies[kind, t, t])
    for k in range(t):
        for m in range(k + 1):
            value = tallies[kind, k, m] - shrink * tallies[kind, t, k] * tallies[kind, t, m]
            for q in range(m):
                value -= tallies[-1, k, q] * tallies[-1, m, q]
            tallies[-1, k, m] = (
                value / tallies[-1, m, m] if m < k else math.sqrt(value + hyper.scale)
            )
        determinant *= tallies[-1, k, k]
    return determinant


@kernel
def _evidence(hyper: Hyper, constants: Floats, tallies: Floats, kind: int) -> float:
    """The log density of a kind's effects."""
    size = int(tallies[kind, -1, -1] + 0.5)
    return constants[size] - (hyper.df + size) * math.log(_factor(hyper, tallies, kind))


def evidence_constants(hyper: Hyper, centres: int, t: int) -> Floats:
    """The part of the evidence that depends only on a kind's size, but for pi^(-t size/2)
    and the scale's factor, which is the same for any size."""
    sizes = np.arange(centres + 1)
    gammas = np.array([sum(math.lgamma((hyper.df + n - k) / 2) for k in range(t)) for n in sizes])
    return gammas - gammas[0] - t * np.log1p(hyper.separation * sizes) / 2


@kernel
def _tally(
    hyper: Hyper, constants: Floats, state: HazardState, effects: Floats, tallies: Floats
) -> float:
    """Count every kind afresh. Returns the log density of the effects, given the kinds."""
    kinds, total = int(state.kinds.max()) + 1, 0.0
    tallies[:kinds] = 0.0
    for j in range(len(effects)):
        _count(tallies, int(state.kinds[j]), effects, j, 1.0)
    for kind in range(kinds):
        total += _evidence(hyper, constants, tallies, kind)
    return total


@kernel
def _appeal(
    hyper: Hyper, constants: Floats, tallies: Floats, kind: int, effects: Floats, j: int
) -> float:
    """The log predictive density of centre j's effects in a kind."""
    without = _evidence(hyper, constants, tallies, kind)
    _count(tallies, kind, effects, j, 1.0)
    gain = _evidence(hyper, constants, tallies, kind) - without
    _count(tallies, kind, effects, j, -1.0)
    return gain


@kernel
def _relabel(kinds: Floats) -> int:
    """Number the kinds from 0 in order of first appearance. Returns how many there are."""
    names, count = np.full(int(kinds.max()) + 1, -1), 0
    for j in range(len(kinds)):
        if names[int(kinds[j])] < 0:
            names[int(kinds[j])], count = count, count + 1
        kinds[j] = names[int(kinds[j])]
    return count


@kernel
def _reassign(hyper: Hyper, constants: Floats, state: HazardState, tallies: Floats) -> None:
    """Draw each centre's kind given the others': Neal (2000), algorithm 3."""
    effects, slots = state.effects, int(state.kinds.max()) + 1
    for j in range(len(effects)):
        _count(tallies, int(state.kinds[j]), effects, j, -1.0)
        tallies[slots] = 0.0
        best, choice, opened = -np.inf, 0, False
        for kind in range(slots + 1):
            size = tallies[kind, -1, -1]
            if size < 0.5:
                if opened:
                    continue
                size, opened = state.concentration[0], True
            # The largest of log weight + Gumbel noise is a draw in proportion to the weights.
            score = _appeal(hyper, constants, tallies, kind, effects, j)
            score += math.log(size / np.random.standard_exponential())
            if score > best:
                best, choice = score, kind
        _count(tallies, choice, effects, j, 1.0)
        state.kinds[j], slots = choice, max(slots, choice + 1)


@kernel
def _split_or_merge(hyper: Hyper, constants: Floats, state: HazardState, tallies: Floats) -> None:
    """Pick two centres. Split their kind by sequential allocation, or merge their two kinds."""
    effects, kinds, order = state.effects, state.kinds, np.arange(len(state.kinds))
    for i in range(len(order)):
        other = i + int((len(order) - i) * np.random.random())
        order[i], order[other] = order[other], order[i]
    one, two = kinds[order[0]], kinds[order[1]]
    sides, log_proposal, whole = np.full(len(order), -1), 0.0, 2
    tallies[:3] = 0.0
    for place in range(len(order)):
        j = int(order[place])
        if kinds[j] != one and kinds[j] != two:
            continue
        side = place
        if place > 1:
            odds = tallies[1, -1, -1] / tallies[0, -1, -1]
            odds *= math.exp(
                _appeal(hyper, constants, tallies, 1, effects, j)
                - _appeal(hyper, constants, tallies, 0, effects, j)
            )
            side = int(np.random.random() * (1 + odds) > 1 if one == two else kinds[j] == two)
            log_proposal -= math.log1p(1 / odds if side else odds)
        sides[j] = side
        _count(tallies, side, effects, j, 1.0)
        _count(tallies, whole, effects, j, 1.0)
    gain = math.log(state.concentration[0]) - log_proposal
    for kind in range(3):
        weight = _evidence(hyper, constants, tallies, kind) + math.lgamma(tallies[kind, -1, -1])
        gain += -weight if kind == whole else weight
    if math.log(np.random.random()) < (gain if one == two else -gain):
        label = kinds.max() + 1 if one == two else one
        for j in range(len(kinds)):
            if sides[j] == 1:
                kinds[j] = label


@kernel
def _draw_concentration(hyper: Hyper, state: HazardState, kinds: int) -> None:
    """Escobar and West's (1995) step, through a beta variable."""
    centres = len(state.kinds)
    rate = hyper.concentration_rate - math.log(np.random.beta(state.concentration[0] + 1, centres))
    shape = hyper.concentration_shape + kinds - 1
    shape += np.random.random() * (shape + centres * rate) < shape
    state.concentration[0] = np.random.standard_gamma(shape) / rate


@kernel
def _log_frailty_term(hyper: Hyper, theta: float, rows: Floats, hazard: Floats) -> float:
    """The sum of -(1/theta + D) log(1 + theta H), where rows[0] is the rest of H. Without a
    frailty it is the sum of -H, and the rest is a constant."""
    rest, power, factor, logs = rows[0], rows[1], rows[2], rows[3]
    if not hyper.frailty:
        return -dot(hazard, factor)
    for i in range(len(hazard)):
        logs[i] = 1 + theta * (rest[i] + hazard[i] * factor[i])
    take_logs(logs[: len(hazard)])
    return -dot(logs[: len(hazard)], power)


@kernel
def _stretch(
    target: HazardTarget,
    constants: Floats,
    state: HazardState,
    work: Floats,
    tallies: Floats,
    learning: float,
) -> None:
    """Scale each transition's effects, and shear them along each other's.

    When centres are small their effects and covariance hold each other in place. These moves
    change both at once. The likelihood has the frailty integrated out.
    """
    data, hyper, effects = target.data, target.hyper, state.effects
    (centres, t), theta, centre = effects.shape, math.exp(state.core[0]), data.centre
    rows, moved, factors = np.empty((4, len(centre))), effects.copy(), np.empty(centres)
    for i in range(len(centre)):
        rows[1, i] = data.sign[i] * (1 / theta + data.events[i])
    prior = _tally(hyper, constants, state, effects, tallies)
    for k in range(t):
        hazard, risk = work[HAZARD, k, : data.at_risk[k]], work[RISK, k]
        rows[0], rows[2] = 0.0, 1.0
        for m in range(t):
            for i in range(data.at_risk[m] * (m != k)):
                rows[0, i] += work[HAZARD, m, i]
        fit = _log_frailty_term(hyper, theta, rows, hazard)
        for m in range(t):
            size = math.exp(state.tuning[1 + k * t + m]) * np.random.standard_normal()
            gain, middle = (centres - 1) * size * (m == k), effects[:, m].sum() / centres
            for j in range(centres):
                change = (math.expm1(size) if m == k else size) * (effects[j, m] - middle)
                moved[j, k], factors[j] = effects[j, k] + change, math.exp(change)
                gain += data.centre_events[j, k] * change
            for i in range(len(hazard)):
                rows[2, i] = factors[np.uint64(centre[i])]
            new_fit = _log_frailty_term(hyper, theta, rows, hazard)
            new_prior = _tally(hyper, constants, state, moved, tallies)
            accepted = math.log(np.random.random()) < gain + new_fit - fit + new_prior - prior
            state.tuning[1 + k * t + m] += learning * (accepted - 0.44)
            for j in range(centres):
                effects[j, k] = moved[j, k] = moved[j, k] if accepted else effects[j, k]
            if accepted:
                fit, prior = new_fit, new_prior
                for i in range(len(hazard)):
                    hazard[i] *= rows[2, i]
                    risk[i] *= rows[2, i]


@kernel
def _slide(
    target: HazardTarget, constants: Floats, state: HazardState, work: Floats, tallies: Floats
) -> None:
    """Raise all effects and lower the baseline by as much, which only the priors notice."""
    data, hyper, effects = target.data, target.hyper, state.effects
    prior = _tally(hyper, constants, state, effects, tallies)
    for k in range(effects.shape[1]):
        shift, moved, at = np.random.standard_normal() * np.random.random(), effects.copy(), 0
        for j in range(len(moved)):
            moved[j, k] += shift
        for c in range(len(data.row)):
            at = 1 + c if data.transition[c] == k and data.row[c] == 0 else at
        if at:
            gain = -hyper.kappa_rate * math.exp(state.core[at]) * math.expm1(-shift)
            gain -= hyper.kappa_shape * shift
        else:
            gain = hyper.mean_precision * shift * (state.smoothing[k, 0] - shift / 2)
        new_prior = _tally(hyper, constants, state, moved, tallies)
        if math.log(np.random.random()) < gain + new_prior - prior:
            prior = new_prior
            for j in range(len(moved)):
                effects[j, k] = moved[j, k]
            if at:
                state.core[at] -= shift
                continue
            state.smoothing[k, 0] -= shift
            for p in range(int(state.pieces[k])):
                state.heights[k, p] -= shift
            for i in range(data.at_risk[k]):
                work[RISK, k, i] *= math.exp(shift)


@kernel
def _draw_kind(hyper: Hyper, tallies: Floats, kind: int) -> tuple[Floats, Floats, Floats]:
    """A kind's mean, a lower-triangular root of its covariance, and its precision (Bartlett)."""
    t, size = tallies.shape[1] - 1, tallies[kind, -1, -1]
    _factor(hyper, tallies, kind)
    bartlett, root, inverse = np.zeros((t, t)), np.zeros((t, t)), np.zeros((t, t))
    for k in range(t):
        bartlett[k, k] = math.sqrt(2 * np.random.standard_gamma((hyper.df + size - t + 1 + k) / 2))
        for m in range(k):
            bartlett[k, m] = np.random.standard_normal()
    mean, precision = np.empty(t), np.zeros((t, t))
    shrink, noise = hyper.separation / (1 + hyper.separation * size), np.random.standard_normal(t)
    for k in range(t):
        for m in range(k, -1, -1):  # root = factor / bartlett, and inverse = bartlett / factor
            root[k, m], inverse[k, m] = tallies[-1, k, m], bartlett[k, m]
            for q in range(m + 1, k + 1):
                root[k, m] -= root[k, q] * bartlett[q, m]
                inverse[k, m] -= inverse[k, q] * tallies[-1, q, m]
            root[k, m] /= bartlett[m, m]
            inverse[k, m] /= tallies[-1, m, m]
        mean[k] = shrink * tallies[kind, t, k] + math.sqrt(shrink) * dot(root[k], noise)
        for m in range(t):
            for q in range(t):
                precision[m, q] += inverse[k, m] * inverse[k, q]
    return mean, root, precision


@kernel
def _draw_kinds(hyper: Hyper, state: HazardState, tallies: Floats) -> None:
    """Every kind's normal distribution, the covariance of their mixture, a new centre, and
    the scale that the kinds share."""
    (centres, t), kinds = state.effects.shape, int(state.kinds.max()) + 1
    place = np.random.random() * (centres + state.concentration[0] * (hyper.separation > 0))
    chosen = int(state.kinds[int(place)]) if place < centres else kinds
    tallies[kinds], state.covariance[:], middle = 0.0, 0.0, np.zeros(t)
    rate = hyper.scale_rate
    for kind in range(max(kinds, chosen + 1)):
        mean, root, precision = _draw_kind(hyper, tallies, kind)
        share = tallies[kind, t, t] / centres
        noise = np.random.standard_normal((t,))
        for k in range(t):
            middle[k] += share * mean[k]
            rate += precision[k, k] / 2 * (kind < kinds)
            if kind == chosen:
                state.new_effect[k] = mean[k] + dot(root[k], noise)
            for m in range(t):
                state.covariance[k, m] += share * (dot(root[k], root[m]) + mean[k] * mean[m])
        for j in range(centres):
            for k in range(t * (state.kinds[j] == kind)):
                state.effect_means[j, k] = mean[k]
                for m in range(t):
                    state.effect_precisions[j, k, m] = precision[k, m]
    for k in range(t):
        for m in range(t):
            state.covariance[k, m] -= middle[k] * middle[m]
    shape = hyper.scale_shape + kinds * t * hyper.df / 2
    state.kind_scale[0] = np.random.standard_gamma(shape) / rate


@kernel
def move_kinds(
    target: HazardTarget,
    constants: Floats,
    state: HazardState,
    work: Floats,
    learning: float,
    seed: int,
) -> None:
    """One sweep. The risks and hazards in `work` follow the effects."""
    np.random.seed(seed)
    hyper, (centres, t) = target.hyper, state.effects.shape
    constants = constants + t * hyper.df * math.log(hyper.scale) / 2
    tallies = np.empty((centres + 3, t + 1, t + 1))
    _stretch(target, constants, state, work, tallies, learning)
    if hyper.separation:
        for _ in range(2):
            _slide(target, constants, state, work, tallies)
            _split_or_merge(hyper, constants, state, tallies)
            _draw_concentration(hyper, state, _relabel(state.kinds))
        _tally(hyper, constants, state, state.effects, tallies)
        _reassign(hyper, constants, state, tallies)
        _relabel(state.kinds)
    _tally(hyper, constants, state, state.effects, tallies)
    _draw_kinds(hyper, state, tallies)
