"""The probability of each state under every draw at once.

This is the rule of `frailty.states`, which holds one set of parameters and its derivatives, with
the gamma frailty's M(H) = (1 + theta H)^(-1/theta) and draws in place of the derivatives.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..frailty.patient import Subject
from ..frailty.states import DEATH, DEATH_AFTER, PROGRESSION, History
from .draws import Draws

_CELLS = 32
# Edges, then middles. They crowd towards both ends, where a hazard can be steep.
_GRID = np.sin(np.pi / 2 * np.linspace(0, 1, 2 * _CELLS + 1) ** 1.5) ** 2
_EDGES, _MIDDLES = _GRID[::2], _GRID[1::2]
_HELD = 200_000  # numbers in an array, so that it stays in the processor's cache


@dataclass(frozen=True, eq=False)
class DrawnHazards(Subject):
    """One patient at a frailty of 1. Results have the draws on their first axis."""

    draws: Draws
    log_risks: Floats  # (draws, transitions that have events)

    def cumulative(self, transition: int, times: Floats) -> Floats:
        """From 0 on the transition's own clock."""
        if (k := self.fitted_as(transition)) is None:
            return np.zeros((len(self.draws), *times.shape))
        cumulative = self.draws.cumulative(k, times)
        cumulative *= np.exp(self.log_risks[:, k]).reshape(-1, *[1] * times.ndim)
        return cumulative

    def accrued(self, transition: int, start: Floats, stop: Floats) -> Floats:
        """The hazard on (start, stop]. For death after progression, that comes at `start`."""
        if self.restarts(transition):
            return self.cumulative(transition, stop - start)
        return self.cumulative(transition, stop) - self.cumulative(transition, start)

    def rate(self, transition: int, times: Floats, progressed_at: float) -> Floats:
        if (k := self.fitted_as(transition)) is None:
            return np.zeros((len(self.draws), len(times)))
        own = times - progressed_at * self.restarts(transition)
        return np.exp(self.log_risks[:, k, None]) * self.draws.rate(k, own)

    def first_event(self, times: Floats) -> Floats:
        return self.cumulative(PROGRESSION, times) + self.cumulative(DEATH, times)


def state_draws(hazards: DrawnHazards, history: History, times: Floats) -> Floats:
    """(states, draws, times), none of which is before `history.alive`."""
    left, both = np.array([history.left]), np.append(history.alive, times)
    theta = hazards.draws.theta[:, None]
    if history.progressed:
        logs = np.log1p(
            theta * (hazards.first_event(left) + hazards.accrued(DEATH_AFTER, left, both))
        )
        alive = np.exp((1 / theta + 1) * (logs[:, :1] - logs[:, 1:]))
        return np.array([0 * alive, alive, 0 * alive, 1 - alive])
    free, progressed, ill = paths(hazards, history.left, both, both)
    states = np.array([free, ill, 1 - free - progressed, progressed - ill])
    known = states[:2, :, :1].sum(axis=0)
    states[2:] -= states[2:, :, :1].copy()
    return states[:, :, 1:] / known


def paths(hazards: DrawnHazards, start: float, by: Floats, alive_at: Floats) -> Floats:
    """For a patient event-free at `start`, the chances of no event by each time `by`, of
    progression by then, and of that with survival to `alive_at`: (3, draws, times)."""
    theta = hazards.draws.theta[:, None, None]
    chances = np.empty((3, len(theta), len(by)))
    size = max(1, _HELD // (len(theta) * _CELLS))
    for first in range(0, len(by), size):
        some = slice(first, first + size)
        span = by[some, None] - start
        edges, middles = start + span * _EDGES, start + span * _MIDDLES
        progression = hazards.cumulative(PROGRESSION, edges)
        total = progression + hazards.cumulative(DEATH, edges)
        share = np.diff(progression) / (np.diff(total) + 1e-300)
        further = hazards.accrued(
            DEATH_AFTER, middles, np.maximum(alive_at[some, None], by[some, None])
        )
        # M(H)/M(H0) is M((H - H0)/(1 + theta H0)), which cannot underflow at the start.
        scale = theta / (1 + theta * total[:, :, :1])
        total = 1 + scale * (total - total[:, :, :1])
        further = scale * np.maximum(further, 0.0)
        free = _power(total.copy(), theta)
        ill = _power(total[:, :, :-1] + further, theta) - _power(total[:, :, 1:] + further, theta)
        chances[0, :, some] = free[:, :, -1]
        chances[1, :, some] = -np.einsum("dtc,dtc->dt", share, np.diff(free))
        chances[2, :, some] = np.einsum("dtc,dtc->dt", share, ill)
    return chances


def _power(base: Floats, theta: Floats) -> Floats:
    """base^(-1/theta), in place."""
    np.log(base, out=base)
    base *= -1 / theta
    return np.exp(base, out=base)
