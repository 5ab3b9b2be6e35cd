"""One patient's hazards under a maximum likelihood estimate, and errors for what they imply."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Floats
from ...regression.model_data import ModelData
from ..estimate import LikelihoodEstimate
from ..families import FrailtyFamily
from ..likelihood.base import Spans
from .delta_method import Quantity
from .paths import DEATH, DEATH_AFTER

_MOST_NUMBERS = 4_000_000  # in the gradients held at once


@dataclass(frozen=True, eq=False)
class PatientModel:
    """What the checks of a prediction need of a patient's hazards, however they were fitted."""

    data: ModelData

    def fitted_as(self, transition: int) -> int | None:
        """The likelihood's index for a transition, or None for one without events."""
        if self.data.model.restricted and transition == DEATH_AFTER:
            transition = DEATH
        active = self.data.active
        return active.index(transition) if transition in active else None

    def restarts(self, transition: int) -> bool:
        """Whether the transition's clock counts from progression."""
        return transition == DEATH_AFTER and self.data.model.clock == "semi-markov"


@dataclass(frozen=True, eq=False)
class PatientHazards(PatientModel):
    """The `Hazards` of the patient whose column of the design is `row`."""

    estimate: LikelihoodEstimate
    row: Floats

    @property
    def family(self) -> FrailtyFamily:
        return self.estimate.likelihood.family

    @property
    def frailty_parameter(self) -> float:
        return self.estimate.frailty_parameter

    def accrued(
        self, transition: int, start: Floats | float, stop: Floats, time1: Floats | float
    ) -> Floats:
        k = self.fitted_as(transition)
        if k is None:
            return np.zeros(np.broadcast(start, stop).shape)
        spans = self._spans(transition, start, stop, time1)
        baseline = self.estimate.likelihood.cumulative(self.estimate.parameters, k, spans)
        return self._risk(k) * baseline

    def steps(self, transition: int) -> Floats | None:
        k = self.fitted_as(transition)
        return None if k is None else self.estimate.likelihood.jump_times(k)

    def gradients(self, quantity: Quantity) -> Floats:
        """The derivatives of each value in every parameter: (values, parameters)."""
        likelihood, parameters = self.estimate.likelihood, self.estimate.parameters
        gradients = np.zeros((len(quantity.value), len(parameters)))
        gradients[:, 0] = quantity.by_frailty
        for transition, start, stop, time1, weight in quantity.by_hazard:
            if (k := self.fitted_as(transition)) is None:
                continue
            spans, weighted = self._spans(transition, start, stop, time1), weight * self._risk(k)
            likelihood.add_cumulative_gradient(parameters, k, spans, weighted, gradients)
            by_log_risk = (weighted * likelihood.cumulative(parameters, k, spans)).sum(axis=0)
            x = self.row[likelihood.directions.row] * (likelihood.directions.transition == k)
            gradients[:, likelihood.coefficients] += np.outer(by_log_risk, x)
        return gradients

    def errors(self, quantity: Quantity) -> Floats:
        """The standard error of each value."""
        count = len(quantity.value)
        size = max(1, _MOST_NUMBERS // len(self.estimate.parameters))
        variances = np.empty(count)
        for first in range(0, count, size):
            some = slice(first, first + size)
            variances[some] = self.estimate.variances(self.gradients(quantity.columns(some)))
        return np.sqrt(variances)

    def _risk(self, k: int) -> float:
        return np.exp(self.estimate.likelihood.loadings(self.estimate.parameters)[k] @ self.row)

    def _spans(
        self, transition: int, start: Floats | float, stop: Floats, time1: Floats | float
    ) -> Spans:
        zero = time1 if self.restarts(transition) else 0.0
        return Spans(np.asarray(start - zero), stop - zero, np.asarray(time1))
