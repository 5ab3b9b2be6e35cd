"""The integral over the time of the first event, with its derivatives, for any shared frailty.

The frailty is integrated out exactly. With M(H) = E exp(-frailty H), the chance of a first event
while the cumulative hazard of either goes from H0 to H1 is M(H0) - M(H1). The two kinds of event
share it as they share the hazard, and M(H0 + C) - M(H1 + C) of it survives a further hazard C.
So the four states sum to 1 whether the baselines are smooth or jump.
"""

from typing import TYPE_CHECKING

import numpy as np

from ...arrays import Floats
from ...curves import steps_taken
from ...regression.model import DEATH, DEATH_AFTER, PROGRESSION
from ..families import Moment
from .delta_method import Dependence, Quantity, dependence

if TYPE_CHECKING:
    from .patient import PatientHazards


def _moment(hazards: "PatientHazards", events: int, hazard: Floats) -> Moment:
    flat = hazard.flatten()
    moment = hazards.family.moment(np.full(len(flat), events), flat, hazards.frailty_parameter)
    return Moment(*(part.reshape(hazard.shape) for part in moment))


def averaged(
    hazards: "PatientHazards", events: int, hazard: Quantity, log_scale: float | None
) -> Quantity:
    """E[frailty^events exp(-frailty hazard)], over exp(log_scale) or else over its first value, so
    as not to underflow."""
    moment = _moment(hazards, events, hazard.value)
    log_scale = moment.value[0] if log_scale is None else log_scale
    value = np.exp(moment.value - log_scale)
    chained = hazard.chain(value, -moment.mean * value)
    return Quantity(value, moment.slope * value, chained.by_hazard)


def first_event_hazard(hazards: "PatientHazards", times: Floats) -> Quantity:
    progression, death = (hazards.cumulative_hazard(k, 0.0, times) for k in range(2))
    return progression + death


class FirstEventIntegral:
    """The ways to leave the event-free state after `start`. Chances are relative to M at start."""

    def __init__(self, hazards: "PatientHazards", start: float, times: Floats, cells: int) -> None:
        self._patient_model = hazards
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
        hazard = first_event_hazard(self._patient_model, times)
        return averaged(self._patient_model, 0, hazard, self._log_scale)

    def leaving(self, transition: int, by: Floats, alive_at: Floats | None = None) -> Quantity:
        """The first event is `transition`, at or before `by`; then survival to `alive_at`."""
        hazards, since = self._patient_model, self._progressed_at[:, None]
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


def _cells(
    hazards: "PatientHazards", start: float, times: Floats, cells: int
) -> tuple[Floats, Floats]:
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
