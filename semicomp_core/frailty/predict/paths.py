"""The probability of each state, given a patient's history, for any model with a shared frailty.

The frailty is integrated out exactly. With M(H) = E exp(-frailty H), the chance of a first event
while the cumulative hazard of either goes from H0 to H1 is M(H0) - M(H1). The two kinds of event
share it as they share the hazard, and M(H0 + C) - M(H1 + C) of it survives a further hazard C.
So the four states sum to 1 whether the baselines are smooth or jump.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Floats
from ...curves import steps_taken
from ..families import FrailtyFamily, Moment
from .delta_method import Dependence, Quantity, constant, dependence

PROGRESSION, DEATH, DEATH_AFTER = range(3)
CELLS = 400  # stretches of time that stand for the time of the first event


class Hazards(Protocol):
    """One patient under one set of parameters, at a frailty of 1."""

    @property
    def family(self) -> FrailtyFamily: ...

    @property
    def frailty_parameter(self) -> float: ...

    def accrued(
        self, transition: int, start: Floats | float, stop: Floats, time1: Floats | float
    ) -> Floats:
        """The hazard on (start, stop] of a patient who progressed at time1. They broadcast."""

    def steps(self, transition: int) -> Floats | None:
        """The times at which the cumulative hazard jumps, or None if it is smooth."""


class History(NamedTuple):
    """Event-free until `left`, progressing then if `progressed`, and alive at `alive`."""

    left: float
    progressed: bool
    alive: float


class States(NamedTuple):
    event_free: Quantity
    progressed: Quantity
    dead_without_progression: Quantity
    dead_after_progression: Quantity


def state_probabilities(
    hazards: Hazards, history: History, times: Floats, cells: int = CELLS
) -> States:
    """The four states at `times`, none of which is before `history.alive`."""
    if history.progressed:
        alive = _alive_after_progression(hazards, history, times)
        none = constant(np.zeros(len(times)))
        return States(none, alive, none, constant(np.ones(len(times))) - alive)
    both = np.append(history.alive, times)
    paths = _FirstEvent(hazards, history.left, both, cells)
    free, ill = paths.event_free(both), paths.leaving(PROGRESSION, both, alive_at=both)
    dead, dead_after = paths.leaving(DEATH, both), paths.leaving(PROGRESSION, both) - ill
    first, rest = slice(1), slice(1, None)
    if history.alive == history.left:
        known = free.columns(first)
        return States(*(state.columns(rest) / known for state in (free, ill, dead, dead_after)))
    known = (free + ill).columns(first)
    living = (state.columns(rest) / known for state in (free, ill))
    dying = ((state.columns(rest) - state.columns(first)) / known for state in (dead, dead_after))
    return States(*living, *dying)


def joint_probabilities(
    hazards: Hazards, free_at: float, progression_by: Floats, death_by: Floats
) -> tuple[Quantity, Quantity]:
    """P(progression by one time and death by the other), and P(death by then without it)."""
    cutoff = np.minimum(progression_by, death_by)
    paths = _FirstEvent(hazards, free_at, np.append(cutoff, death_by), CELLS)
    known = paths.event_free(np.array([free_at]))
    both = paths.leaving(PROGRESSION, cutoff) - paths.leaving(PROGRESSION, cutoff, death_by)
    return both / known, paths.leaving(DEATH, death_by) / known


def cumulative_hazard(
    hazards: Hazards, transition: int, start: Floats | float, stop: Floats, time1: float
) -> Quantity:
    """`hazards.accrued` as a quantity."""
    value = hazards.accrued(transition, start, stop, time1)
    part = dependence(transition, start, stop, time1, np.ones_like(value))
    return Quantity(value, np.zeros_like(value), (part,))


def _moment(hazards: Hazards, events: int, hazard: Floats) -> Moment:
    flat = hazard.flatten()
    moment = hazards.family.moment(np.full(len(flat), events), flat, hazards.frailty_parameter)
    return Moment(*(part.reshape(hazard.shape) for part in moment))


def _averaged(hazards: Hazards, events: int, hazard: Quantity, log_scale: float) -> Quantity:
    """E[frailty^events exp(-frailty hazard)], over exp(log_scale) so as not to underflow."""
    moment = _moment(hazards, events, hazard.value)
    value = np.exp(moment.value - log_scale)
    chained = hazard.chain(value, -moment.mean * value)
    return Quantity(value, moment.slope * value, chained.by_hazard)


def _first_event_hazard(hazards: Hazards, times: Floats) -> Quantity:
    progression, death = (cumulative_hazard(hazards, k, 0.0, times, 0.0) for k in range(2))
    return progression + death


def _alive_after_progression(hazards: Hazards, history: History, times: Floats) -> Quantity:
    since = history.left
    hazard = _first_event_hazard(hazards, np.array([since]))
    hazard += cumulative_hazard(hazards, DEATH_AFTER, since, np.append(history.alive, times), since)
    alive = _averaged(hazards, 1, hazard, _moment(hazards, 1, hazard.value[:1]).value[0])
    return alive.columns(slice(1, None)) / alive.columns(slice(1))


class _FirstEvent:
    """The ways to leave the event-free state after `start`. Chances are relative to M at start."""

    def __init__(self, hazards: Hazards, start: float, times: Floats, cells: int) -> None:
        self._hazards = hazards
        edges, self._progressed_at = _cells(hazards, start, times, cells)
        self._edges = edges[:, None]
        cumulative = np.array([hazards.accrued(k, 0.0, self._edges, 0.0) for k in range(2)])
        self._total = cumulative.sum(axis=0)
        self._log_scale = _moment(hazards, 0, self._total[0]).value[0]
        gained = np.diff(cumulative, axis=1)
        both = gained.sum(axis=0)
        self._shares = np.divide(gained, both, out=np.full(gained.shape, 0.5), where=both > 0)
        telling = both > 1e-12 * self._total[1:]
        self._per_hazard = np.divide(1.0, both, out=np.zeros(both.shape), where=telling)

    def event_free(self, times: Floats) -> Quantity:
        hazard = _first_event_hazard(self._hazards, times)
        return _averaged(self._hazards, 0, hazard, self._log_scale)

    def leaving(self, transition: int, by: Floats, alive_at: Floats | None = None) -> Quantity:
        """The first event is `transition`, at or before `by`; then survival to `alive_at`."""
        hazards, since = self._hazards, self._progressed_at[:, None]
        inside = self._edges[1:] <= by
        until = since if alive_at is None else np.maximum(alive_at, since)
        further = 0.0 if alive_at is None else hazards.accrued(DEATH_AFTER, since, until, since)
        before = _moment(hazards, 0, self._total[:-1] + further)
        after = _moment(hazards, 0, self._total[1:] + further)
        entering, staying = (np.exp(m.value - self._log_scale) * inside for m in (before, after))
        share, left = self._shares[transition], entering - staying

        by_before, by_after = -share * before.mean * entering, share * after.mean * staying
        parts = []
        for k in (PROGRESSION, DEATH):
            by_gain = left * ((k == transition) - share) * self._per_hazard
            weight = np.zeros((len(self._edges), len(by)))
            weight[:-1] = by_before - by_gain
            weight[1:] += by_after + by_gain
            parts.append(dependence(k, 0.0, self._edges, 0.0, weight))
        if alive_at is not None:
            parts.append(Dependence(DEATH_AFTER, since, until, since, by_before + by_after))
        by_frailty = share * (before.slope * entering - after.slope * staying)
        return Quantity((share * left).sum(axis=0), by_frailty.sum(axis=0), tuple(parts))


def _cells(hazards: Hazards, start: float, times: Floats, cells: int) -> tuple[Floats, Floats]:
    """Edges that include `start` and `times`, and the time of progression within each cell.

    Under 3 * `cells` jumps each have a cell, which is exact. Beyond that, and for smooth hazards,
    the cells hold equal chances of a first event, with more spaced evenly in time.
    """
    end = times.max()
    jumps = [hazards.steps(k) for k in (PROGRESSION, DEATH)]
    steps = [own for own in jumps if own is not None]
    if steps:
        fine = np.unique(np.concatenate(steps))
        fine = np.append(start, fine[steps_taken(fine, start) : steps_taken(fine, end)])
    else:
        shares = np.union1d(np.linspace(0, 1, 5 * cells), np.geomspace(1e-9, 1, 5 * cells))
        fine = start + (end - start) * shares
    progression, death = (hazards.accrued(k, 0.0, fine, 0.0) for k in range(2))
    edges = fine
    if len(fine) > 3 * cells:
        logs = _moment(hazards, 0, progression + death).value
        gone = -np.expm1(logs - logs[0])
        picked = np.searchsorted(gone, np.linspace(0, gone[-1], cells * 3 // 4))
        edges = np.append(
            fine[np.minimum(picked, len(fine) - 1)], np.linspace(start, end, cells // 4)
        )
    edges = np.union1d(np.clip(edges, start, end), times)
    at_edges = hazards.accrued(PROGRESSION, 0.0, edges, 0.0)
    halfway = (at_edges[:-1] + at_edges[1:]) / 2
    if steps:
        middles = fine[np.minimum(np.searchsorted(progression, halfway), len(fine) - 1)]
    else:
        middles = np.interp(halfway, progression, fine)
    return edges, np.clip(middles, edges[:-1], edges[1:])
