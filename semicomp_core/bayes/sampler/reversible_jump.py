# ruff: noqa: NPY002 (inside a kernel, np.random is Numba's generator for the thread)
"""Reversible jump for the piecewise baselines: Green (1995), with the priors of Alvares (2019).

Given the frailties, a piece with d events, exposure E and log hazard h contributes
exp(d h - E exp(h)), and running sums give d and E at once. Each move replaces one or two pieces,
and draws their heights from a normal approximation to their conditional posterior.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, kernel
from ...linalg import copy_into, dot
from ...mcmc.vector import take_logs
from .density import HAZARD, RISK, HazardTarget
from .layout import HazardState, Hyper

# The rows of a partition's table. It has a column for each piece, and one that closes the last.
_SPLIT, _EDGE, _EVENTS, _EXPOSURE, _HEIGHT = range(5)
_BIRTH, _DEATH, _SHIFT = range(3)
_BETWEEN = 20  # moves between draws of mu and sigma


class _Smoothing(NamedTuple):
    """Heights are a stationary first-order autoregression."""

    mean: float
    variance: float
    correlation: float


@kernel
def _log_step(prior: _Smoothing, height: float, previous: float) -> float:
    """The log prior of a height, given the one before, which is NaN for the first."""
    mean, variance, rho = prior
    if not math.isnan(previous):
        mean, variance = mean + rho * (previous - mean), variance * (1 - rho * rho)
    return -((height - mean) ** 2 / variance + math.log(variance)) / 2


@kernel
def _log_weight(
    prior: _Smoothing, table: Floats, first: int, count: int, left: float, right: float, draw: bool
) -> float:
    """Log posterior less log proposal, for `count` pieces between the heights `left` and `right`.
    With `draw`, their heights are first drawn from the proposal."""
    mean, variance, rho = prior
    total = 0.0
    for p in range(first, first + count):
        events = table[_EVENTS, p + 1] - table[_EVENTS, p]
        exposure = max(table[_EXPOSURE, p] - table[_EXPOSURE, p + 1], 0.0)
        precision, pull = 1.0, 0.0
        if not math.isnan(left):
            precision = 1 / (1 - rho * rho)
            pull = rho * (left - mean) * precision
        if not math.isnan(right):
            reach = rho if p == first + count - 1 else rho * rho
            precision += reach * reach / (1 - reach * reach)
            pull += reach * (right - mean) / (1 - reach * reach)
        centre, precision = mean + pull / precision, precision / variance
        # One Newton step, from between the prior's centre and the crude log rate.
        crude = math.log((events + 0.5) / exposure) if exposure > 0 else centre
        weight = events + 0.5 if crude < centre else events
        mode = (precision * centre + weight * crude) / (precision + weight)
        expected = exposure * math.exp(mode)
        curvature = precision + expected
        mode += (events - expected - precision * (mode - centre)) / curvature
        if draw:
            table[_HEIGHT, p] = mode + np.random.standard_normal() / math.sqrt(curvature)
        height = table[_HEIGHT, p]
        total += events * height - exposure * math.exp(height) + _log_step(prior, height, left)
        total += (curvature * (height - mode) ** 2 - math.log(curvature)) / 2
        left = height
    return total if math.isnan(right) else total + _log_step(prior, right, left)


@kernel
def _locate(sums: Floats, steps: Floats, split: float, table: Floats, column: int) -> None:
    """Enter a split, with the events before it and the exposure after it."""
    edge = steps[np.searchsorted(steps, split, side="right") - 1] if len(steps) else split
    e = np.searchsorted(sums[0, :-1], edge, side="right")
    table[_SPLIT, column], table[_EDGE, column], table[_EVENTS, column] = split, edge, sums[1, e]
    table[_EXPOSURE, column] = sums[3, e] + sums[2, e] * (sums[0, e] - edge)


@kernel
def _running_sums(target: HazardTarget, risk: Floats, frailty: Floats, k: int) -> Floats:
    """At each start or stop: its time, the events before it, and the risk and exposure from it on.

    A history up to entry takes its patient's frailty, so this is the exposure after entry.
    """
    data, timeline = target.data, target.timeline
    count, sign = timeline.length[k], data.sign
    time, history, direction = timeline.time[k], timeline.history[k], timeline.direction[k]
    sums, events = np.zeros((4, count + 1)), timeline.events[k]
    sums[1, count] = events[count]
    for e in range(count - 1, -1, -1):
        i = history[e]
        sums[0, e], sums[1, e] = time[e], events[e]
        sums[2, e] = sums[2, e + 1] + direction[e] * sign[i] * frailty[i] * risk[i]
        sums[3, e] = sums[3, e + 1] + sums[2, e + 1] * (sums[0, e + 1] - time[e])
    return sums


@kernel
def _accrue(late: Floats, table: Floats, first: int, count: int, sign: float) -> None:
    """Add some pieces to, or take them from, the late entrants' proposed hazards up to entry."""
    start, stop, risk, proposed = late[0], late[1], late[2], late[6]
    for p in range(first, first + count):
        low, high, rate = table[_EDGE, p], table[_EDGE, p + 1], sign * math.exp(table[_HEIGHT, p])
        for i in range(len(start)):
            proposed[i] += rate * risk[i] * max(min(stop[i], high) - max(start[i], low), 0.0)


@kernel
def _log_divisor(late: Floats, theta: float) -> float:
    """What delayed entry adds at the proposed hazards H: the division by the chance of each
    history up to entry, and the exp(-frailty H) that the running sums leave out."""
    frailty, power, proposed, logs = late[3], late[4], late[6], late[7]
    for i in range(len(logs)):
        logs[i] = 1 + theta * proposed[i]
    take_logs(logs)
    return dot(power, logs) - dot(frailty, proposed)


@kernel
def _jump(
    hyper: Hyper,
    prior: _Smoothing,
    tables: tuple[Floats, Floats, Floats, Floats],
    late: Floats,
    theta: float,
    pieces: int,
) -> int:
    """Births, deaths and shifts of splits, each as likely. Returns the number of pieces."""
    table, new, sums, steps = tables
    length, divisor = table[_SPLIT, pieces], 0.0
    if late.shape[1]:
        copy_into(late[5], late[6])
        divisor = _log_divisor(late, theta)
    for _ in range(_BETWEEN):
        move = int(3 * np.random.random())
        old, fresh = 2 - (move == _BIRTH), 2 - (move == _DEATH)
        if pieces < old or pieces - old + fresh > hyper.most_splits + 1:
            continue
        p = int((pieces - old + 1) * np.random.random())
        low, high = table[_SPLIT, p], table[_SPLIT, p + old]
        for row in range(5):
            new[row, 0], new[row, fresh] = table[row, p], table[row, p + old]

        # The splits' prior is the product of the widths, times what depends on their number K. For
        # a birth, that and the chances of the move and its reverse come to 2 mean (2K + 3)/s_max^2.
        ratio = 1.0
        if fresh == 2:
            split = low + (high - low) * np.random.random()
            if move == _SHIFT and np.random.random() < 0.7:
                split = table[_SPLIT, p + 1] + (split - (low + high) / 2) * np.random.random() ** 2
            if not low < split < high:
                continue
            _locate(sums, steps, split, new, 1)
            ratio = (split - low) * (high - split)
        if old == 2:
            ratio /= (table[_SPLIT, p + 1] - low) * (high - table[_SPLIT, p + 1])
        if move != _SHIFT:
            factor = 2 * hyper.splits * (2 * (pieces - old) + 3) / length**2
            ratio *= factor if move == _BIRTH else 1 / factor

        left = table[_HEIGHT, p - 1] if p else np.nan
        right = table[_HEIGHT, p + old]
        gain = _log_weight(prior, new, 0, fresh, left, right, True)
        gain -= _log_weight(prior, table, p, old, left, right, False)
        proposed = 0.0
        if late.shape[1]:
            copy_into(late[5], late[6])
            _accrue(late, table, p, old, -1.0)
            _accrue(late, new, 0, fresh, 1.0)
            proposed = _log_divisor(late, theta)
        if not np.random.random() < ratio * math.exp(gain + proposed - divisor):
            continue
        divisor = proposed
        copy_into(late[6], late[5])
        _splice(table, pieces, p, old, new, fresh)
        pieces += fresh - old
    return pieces


@kernel
def _splice(table: Floats, pieces: int, p: int, old: int, new: Floats, fresh: int) -> None:
    """Put `fresh` pieces in the place of the `old` ones from p on."""
    for row in range(5):
        if fresh > old:
            for q in range(pieces, p, -1):
                table[row, q + 1] = table[row, q]
        elif fresh < old:
            for q in range(p + 1, pieces):
                table[row, q] = table[row, q + 1]
        for q in range(fresh):
            table[row, p + q] = new[row, q]


@kernel
def _draw_smoothing(hyper: Hyper, heights: Floats, smoothing: Floats) -> None:
    """Gibbs steps for mu, then sigma^2."""
    rho = hyper.correlation
    weight, total = 1 + (len(heights) - 1) * (1 - rho) / (1 + rho), heights[0]
    for p in range(1, len(heights)):
        total += (heights[p] - rho * heights[p - 1]) / (1 + rho)
    precision = weight / smoothing[1] + hyper.mean_precision
    mean = total / smoothing[1] / precision + np.random.standard_normal() / math.sqrt(precision)
    squares = (heights[0] - mean) ** 2
    for p in range(1, len(heights)):
        squares += (heights[p] - mean - rho * (heights[p - 1] - mean)) ** 2 / (1 - rho * rho)
    gamma = np.random.standard_gamma(hyper.sigma_shape + len(heights) / 2)
    smoothing[0], smoothing[1] = mean, (hyper.sigma_rate + squares / 2) / gamma


@kernel
def move_splits(
    target: HazardTarget, state: HazardState, work: Floats, moves: int, seed: int
) -> None:
    """Draw the frailties, make `moves` moves in each baseline, and forget the frailties again."""
    np.random.seed(seed)
    data, timeline, hyper = target
    theta, sign, events = math.exp(state.core[0]), data.sign, data.events
    total, frailty = np.zeros(len(sign)), np.ones(len(sign))
    for k in range(len(data.at_risk)):
        for i in range(data.at_risk[k]):
            total[i] += work[HAZARD, k, i]
    for i in range(len(sign)):
        if hyper.frailty and sign[i] > 0:
            frailty[i] = np.random.standard_gamma(1 / theta + events[i]) / (1 / theta + total[i])
    entrants = np.flatnonzero(sign < 0)
    for late_history in entrants:
        frailty[late_history] = frailty[data.owner[late_history]]

    table, new = np.zeros((5, state.edges.shape[1])), np.zeros((5, 3))
    for k in range(len(data.at_risk)):
        sums = _running_sums(target, work[RISK, k], frailty, k)
        steps = timeline.steps[k, : timeline.step_count[k]]
        # A column an entrant: start, stop, risk, frailty, 1/theta + D, H, the proposed H, scratch.
        late = np.zeros((8, np.searchsorted(entrants, data.at_risk[k])))
        for e in range(late.shape[1]):
            i = entrants[e]
            late[0, e], late[1, e] = data.spells[0, k, i], data.spells[1, k, i]
            late[2, e], late[3, e] = work[RISK, k, i], frailty[i]
            late[4, e], late[5, e] = 1 / theta + events[i], total[i]
        pieces = int(state.pieces[k])
        for p in range(pieces):
            _locate(sums, steps, state.splits[k, p], table, p)
            table[_HEIGHT, p] = state.heights[k, p]
        table[_SPLIT, pieces], table[_EDGE, pieces] = timeline.last_split[k], np.inf
        table[_EVENTS, pieces], table[_EXPOSURE, pieces] = sums[1, -1], 0.0
        table[_HEIGHT, pieces] = np.nan
        tables = (table, new, sums, steps)
        for _ in range(moves // _BETWEEN):
            prior = _Smoothing(state.smoothing[k, 0], state.smoothing[k, 1], hyper.correlation)
            pieces = _jump(hyper, prior, tables, late, theta, pieces)
            _draw_smoothing(hyper, table[_HEIGHT, :pieces], state.smoothing[k])
        for e in range(late.shape[1]):
            total[entrants[e]] = late[5, e]
        state.pieces[k] = pieces
        state.splits[k], state.edges[k] = timeline.last_split[k], timeline.last_split[k]
        state.heights[k] = 0.0
        copy_into(table[_SPLIT, :pieces], state.splits[k])
        copy_into(table[_EDGE, :pieces], state.edges[k])
        copy_into(table[_HEIGHT, :pieces], state.heights[k])
