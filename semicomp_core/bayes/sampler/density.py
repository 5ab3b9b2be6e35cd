"""The posterior with the frailty integrated out, and its gradient.

The likelihood is that of `frailty.likelihood`, with piecewise baselines and centre effects added.
A position is: log theta, the coefficients, the log shapes or heights, then the centres' effects.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, kernel
from ...linalg import add_multiple, dot
from ...mcmc.vector import exponentiate, take_logs
from .layout import Data, HazardState, Hyper, Timeline

# The planes of `work`, each (transitions, histories). The last four use one row only.
PLANES = 7
RISK, HAZARD, _BEFORE, _FRAILTY, _EXPECTED, TOTAL, _LOGS = range(PLANES)


class HazardTarget(NamedTuple):
    data: Data
    timeline: Timeline
    hyper: Hyper


class Pieces(NamedTuple):
    """The present partition. Piece p of transition k has its height at first[k] + p."""

    first: Ints  # the last entry is where the centres' effects begin
    edges: Floats
    ends: Ints  # how many of the timeline's ends come before each piece


@kernel
def pieces_of(timeline: Timeline, state: HazardState) -> Pieces:
    first = np.full(len(state.pieces) + 1, len(state.core))
    ends = np.zeros(state.edges.shape, np.int64)
    for k in range(len(state.pieces)):
        count = int(state.pieces[k])
        first[k + 1] = first[k] + count
        times = timeline.time[k, : timeline.length[k]]
        for p in range(1, count + 1):
            ends[k, p] = len(times)
            if p < count:
                ends[k, p] = np.searchsorted(times, state.edges[k, p], side="right")
    return Pieces(first, state.edges, ends)


@kernel
def exchange(state: HazardState, position: Floats, store: bool) -> None:
    """Copy the state to the position or, to `store` it, the other way."""
    at, count = 0, len(state.pieces)
    for part in range(count + 2):
        values = state.core if part == 0 else state.effects.ravel()
        if 0 < part <= count:
            values = state.heights[part - 1, : int(state.pieces[part - 1])]
        for i in range(len(values)):
            if store:
                values[i] = position[at + i]
            else:
                position[at + i] = values[i]
        at += len(values)


@kernel
def _hazards(target: HazardTarget, pieces: Pieces, position: Floats, work: Floats, k: int) -> None:
    """Each spell's cumulative hazard at a frailty of 1."""
    data, timeline = target.data, target.timeline
    count, transitions = data.at_risk[k], len(data.at_risk)
    risk, hazard, before = work[RISK, k, :count], work[HAZARD, k, :count], work[_BEFORE, k, :count]
    risk[:] = 0.0
    if len(data.centre_events):
        effects, centre = position[pieces.first[-1] + k :], data.centre
        for i in range(count):
            risk[i] = effects[np.uint64(centre[i] * transitions)]
    for c in range(len(data.row)):
        if data.transition[c] == k:
            add_multiple(risk, position[1 + c], data.design[data.row[c]])
    if pieces.first[k + 1] == pieces.first[k]:
        shape = math.exp(position[1 + len(data.row) + k])
        log_start, log_stop = data.spells[0, k], data.spells[1, k]
        for i in range(count):
            hazard[i] = risk[i] + shape * log_stop[i]
        exponentiate(hazard)
        if data.starts_late[k]:
            for i in range(count):
                before[i] = risk[i] + shape * log_start[i]
            exponentiate(before)
            add_multiple(hazard, -1.0, before)
        return
    exponentiate(risk)
    hazard[:] = 0.0
    time, history, direction = timeline.time[k], timeline.history[k], timeline.direction[k]
    accrued = 0.0
    for p in range(pieces.first[k + 1] - pieces.first[k]):
        rate, edge = math.exp(position[pieces.first[k] + p]), pieces.edges[k, p]
        for e in range(np.uint64(pieces.ends[k, p]), np.uint64(pieces.ends[k, p + 1])):
            hazard[np.uint64(history[e])] += direction[e] * (accrued + rate * (time[e] - edge))
        accrued += rate * (pieces.edges[k, p + 1] - edge)
    for i in range(count):
        hazard[i] *= risk[i]


@kernel
def _baseline_terms(
    target: HazardTarget, pieces: Pieces, position: Floats, work: Floats, k: int, gradient: Floats
) -> float:
    """The log baseline at the events. Sets the gradient in the shape or the heights."""
    data, timeline, hyper = target
    count, frailty, expected = data.at_risk[k], work[_FRAILTY, 0], work[_EXPECTED, 0]
    if pieces.first[k + 1] == pieces.first[k]:
        at = 1 + len(data.row) + k
        shape, events, logs = math.exp(position[at]), data.log_events[0, k], data.log_events[1, k]
        slope = dot(expected[:count], data.spells[1, k])
        if data.starts_late[k]:
            before, log_start, log_stop = work[_BEFORE, k], data.spells[0, k], data.spells[1, k]
            for i in range(count):
                before[i] *= log_stop[i] - log_start[i]
            slope += dot(frailty[:count], before)
        power = events + hyper.alpha_shape
        gradient[at] = power + shape * (logs - slope - hyper.alpha_rate)
        return power * position[at] + (shape - 1) * logs - hyper.alpha_rate * shape
    weight, risk = work[_BEFORE, k], work[RISK, k]
    for i in range(count):
        weight[i] = frailty[i] * risk[i]
    time, history, direction = timeline.time[k], timeline.history[k], timeline.direction[k]
    value = later = 0.0
    for p in range(pieces.first[k + 1] - pieces.first[k] - 1, -1, -1):
        at, edge = pieces.first[k] + p, pieces.edges[k, p]
        low, high = pieces.ends[k, p], pieces.ends[k, p + 1]
        exposure = later * (pieces.edges[k, p + 1] - edge)
        for e in range(np.uint64(low), np.uint64(high)):
            own = direction[e] * weight[np.uint64(history[e])]
            later += own
            exposure += own * (time[e] - edge)
        events = timeline.events[k, high] - timeline.events[k, low]
        gradient[at] = events - exposure * math.exp(position[at])
        value += events * position[at]
    return value


@kernel
def _frailty_terms(target: HazardTarget, log_theta: float, work: Floats, gradient: Floats) -> float:
    """The histories' log E[frailty^D exp(-frailty H)], with the prior of log theta. Sets the
    gradient in that, and each history's mean frailty times its sign."""
    data, hyper = target.data, target.hyper
    sign, events = data.sign, data.events
    frailty, expected = work[_FRAILTY, 0], work[_EXPECTED, 0]
    total, logs = work[TOTAL, 0], work[_LOGS, 0]
    if not hyper.frailty:
        frailty[:], gradient[0] = 1.0, -log_theta
        return -dot(frailty, total) - log_theta * log_theta / 2

    # A history contributes (1 + theta)^[D = 2] (1 + theta H)^(-1/theta - D): Xu (2010), eq. 15.
    theta = math.exp(log_theta)
    for i in range(len(sign)):
        logs[i] = 1 + theta * total[i]
        expected[i] = sign[i] * events[i]
        frailty[i] = (sign[i] + theta * expected[i]) / logs[i]
    take_logs(logs)
    scaled = (dot(sign, logs) + hyper.theta_rate) / theta
    gradient[0] = data.both * theta / (1 + theta) + scaled - dot(frailty, total) - hyper.theta_shape
    value = data.both * math.log1p(theta) - scaled - dot(expected, logs)
    return value - hyper.theta_shape * log_theta


@kernel
def fixed_density(
    target: HazardTarget, pieces: Pieces, position: Floats, work: Floats, gradient: Floats
) -> float:
    """The log-likelihood with the priors that no other move changes. Sets `gradient`."""
    data, hyper = target.data, target.hyper
    frailty, expected = work[_FRAILTY, 0], work[_EXPECTED, 0]
    transitions, total = len(data.at_risk), work[TOTAL, 0]
    total[:] = 0.0
    for k in range(transitions):
        _hazards(target, pieces, position, work, k)
        add_multiple(total[: data.at_risk[k]], 1.0, work[HAZARD, k])
    value = _frailty_terms(target, position[0], work, gradient)

    effects, slopes = position[pieces.first[-1] :], gradient[pieces.first[-1] :]
    centre, centre_events = data.centre, data.centre_events.ravel()
    value += dot(effects, centre_events)
    for j in range(len(slopes)):
        slopes[j] = centre_events[j]
    for k in range(transitions):
        count, hazard = data.at_risk[k], work[HAZARD, k]
        for i in range(count):
            expected[i] = frailty[i] * hazard[i]
        if len(slopes) and count:
            running = 0.0  # histories come centre by centre
            for i in range(count):
                running += expected[i]
                if i == count - 1 or centre[i + 1] != centre[i]:
                    slopes[centre[i] * transitions + k] -= running
                    running = 0.0
        for c in range(len(data.row)):
            if data.transition[c] == k:
                beta = position[1 + c]
                if data.row[c]:
                    pull = -hyper.coefficient_precision * beta
                    value += pull * beta / 2
                else:
                    pull = hyper.kappa_shape - hyper.kappa_rate * math.exp(beta)
                    value += hyper.kappa_shape * beta - hyper.kappa_rate * math.exp(beta)
                value += data.event_totals[c] * beta
                fitted = dot(expected[:count], data.design[data.row[c]])
                gradient[1 + c] = data.event_totals[c] - fitted + pull
        value += _baseline_terms(target, pieces, position, work, k, gradient)
    return value


@kernel
def varying_prior(
    hyper: Hyper, state: HazardState, pieces: Pieces, position: Floats, gradient: Floats
) -> float:
    """The normal priors of the heights and the centres' effects. Adds to `gradient`."""
    value, rho, transitions = 0.0, hyper.correlation, len(state.pieces)
    for k in range(transitions):
        mean, variance = state.smoothing[k, 0], state.smoothing[k, 1]
        for at in range(pieces.first[k], pieces.first[k + 1]):
            carried = rho if at > pieces.first[k] else 0.0
            surprise = position[at] - mean - carried * (position[at - 1] - mean)
            pull = surprise / (variance * (1 - carried * carried))
            value -= pull * surprise / 2
            gradient[at] -= pull
            gradient[at - 1] += carried * pull
    means, precisions = state.effect_means, state.effect_precisions
    for j in range(len(means)):
        at = pieces.first[-1] + j * transitions
        for k in range(transitions):
            pull = 0.0
            for m in range(transitions):
                pull += precisions[j, k, m] * (position[at + m] - means[j, m])
            value -= pull * (position[at + k] - means[j, k]) / 2
            gradient[at + k] -= pull
    return value
