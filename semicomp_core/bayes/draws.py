"""The sampler's draws as hazards in the cohort's unit of time, and each patient's likelihood."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, kernel
from .sampler.layout import HazardState
from .sampler_data import SamplerData

_BLOCK = 256  # patients whose log-likelihoods are held at once


@dataclass(frozen=True, eq=False)
class HazardDraws:
    """Arrays have the draws on their first axis. k counts the transitions that have events."""

    inputs: SamplerData
    state: HazardState

    def __len__(self) -> int:
        return len(self.state.core)

    def some(self, which: slice) -> "HazardDraws":
        return HazardDraws(self.inputs, HazardState(*(part[which] for part in self.state)))

    @cached_property
    def theta(self) -> Floats:
        """0 without a frailty."""
        return np.exp(self.state.core[:, 0]) * bool(self.inputs.model.frailty)

    @cached_property
    def shapes(self) -> Floats:
        """(draws, k), for Weibull baselines."""
        return np.exp(self.state.core[:, 1 + len(self.inputs.fitted) :])

    @cached_property
    def _average_effect(self) -> Floats:
        """A mixture's level and the baseline's can stand in for each other. So the mean of the
        centres' effects is moved from them into the baseline."""
        if self.inputs.model.effects == "dirichlet":
            return self.state.effects.mean(axis=1)
        return np.zeros(self.state.new_effect.shape)

    @cached_property
    def effects(self) -> Floats:
        """(draws, centres, k)."""
        return self.state.effects - self._average_effect[:, None]

    @property
    def new_effect(self) -> Floats:
        return self.state.new_effect - self._average_effect

    @cached_property
    def loadings(self) -> Floats:
        """(draws, k, design rows)."""
        loadings = np.zeros((*self._average_effect.shape, len(self.inputs.data.matrix)))
        for place, (k, row) in enumerate(self.inputs.fitted, start=1):
            loadings[:, k, row] = self.state.core[:, place]
        loadings[:, :, 0] += self._average_effect
        return loadings

    def log_risks(self, rows: Floats) -> Floats:
        """(draws, k, ...) in an average centre, for one column of the design or several."""
        return np.einsum("dkr,r...->dk...", self.loadings, rows)

    def cumulative(self, k: int, times: Floats) -> Floats:
        """The cumulative baseline, at times on the transition's own clock."""
        scaled = times / self.inputs.unit
        if self.inputs.piecewise:
            return self._piecewise(k, scaled, False)
        logs = np.log(scaled, out=np.full(scaled.shape, -np.inf), where=scaled > 0)
        return np.exp(np.multiply.outer(self.shapes[:, k], logs))

    def rate(self, k: int, times: Floats) -> Floats:
        """The baseline hazard, at a flat array of such times."""
        unit = self.inputs.unit
        if self.inputs.piecewise:
            # As the sampler saw them, so that an event at a split is in the piece before it.
            seen = (times / unit).astype(np.float32).astype(np.float64)
            return self._piecewise(k, seen, True) / unit
        shape = self.shapes[:, k, None]
        return shape * (times / unit) ** (shape - 1) / unit

    def _piecewise(self, k: int, times: Floats, rate: bool) -> Floats:
        parts = self.state.pieces, self.state.edges, self.state.heights
        pieces, edges, heights = (part[:, k].copy() for part in parts)
        read = _read_pieces(pieces, edges, heights, times.flatten(), rate)
        return read.reshape(len(self), *times.shape)

    def log_likelihoods(self) -> Iterator[Floats]:
        """Blocks of (patients, draws), with the frailty integrated out, given the centres."""
        inputs, theta = self.inputs, self.theta[:, None]
        histories, matrix = inputs.histories, inputs.data.matrix
        for first in range(0, matrix.shape[1], _BLOCK):
            own = np.flatnonzero(histories.patient // _BLOCK == first // _BLOCK)
            patient, sign = histories.patient[own], histories.sign[own]
            events = histories.events[own]
            log_risks = self.log_risks(matrix[:, patient])
            if inputs.centres:
                log_risks += self.effects[:, inputs.centre[patient]].transpose(0, 2, 1)
            total, logs = np.zeros((2, len(self), len(own)))
            with np.errstate(all="ignore"):
                for k, event in enumerate(histories.event[:, own]):
                    start, stop = histories.start[k, own], histories.stop[k, own]
                    accrued = self.cumulative(k, stop) - self.cumulative(k, start)
                    total += np.exp(log_risks[:, k]) * accrued
                    logs[:, event] += log_risks[:, k, event] + np.log(self.rate(k, stop[event]))
                if inputs.model.frailty:
                    logs += (events == 2) * np.log1p(theta)
                    logs -= (1 / theta + events) * np.log1p(theta * total)
                else:
                    logs -= total
            block = logs[:, sign > 0].T.copy()
            block[patient[sign < 0] - first] -= logs[:, sign < 0].T
            yield block


@kernel
def _read_pieces(
    pieces: Floats, edges: Floats, heights: Floats, times: Floats, rate: bool
) -> Floats:
    """Each draw's hazard or its integral. It is quickest when neighbouring times are close."""
    read = np.empty((len(pieces), len(times)))
    rates, accrued = np.zeros(edges.shape[1]), np.zeros(edges.shape[1])
    for d in range(len(pieces)):
        count, p = int(pieces[d]), 0
        for q in range(count):
            rates[q] = np.exp(heights[d, q])
            accrued[q + 1] = accrued[q] + rates[q] * (edges[d, q + 1] - edges[d, q])
        for i in range(len(times)):
            while p + 1 < count and edges[d, p + 1] < times[i]:
                p += 1
            while p > 0 and edges[d, p] >= times[i]:
                p -= 1
            read[d, i] = rates[p] if rate else accrued[p] + rates[p] * (times[i] - edges[d, p])
    return read
