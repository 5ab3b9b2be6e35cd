"""The model's state probabilities, averaged over the patients that it was fitted to."""

import heapq

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...cohort import STATES
from ...frailty.estimate import LikelihoodEstimate
from ...frailty.predict.paths import state_probabilities
from ...frailty.predict.patient import PatientHazards
from ..model_data import ModelData
from .request import from_now, request_for, stacked

_GROUPS = 96
_CELLS = 100


def average_states(data: ModelData, estimate: LikelihoodEstimate, times: Floats) -> pd.DataFrame:
    """Patients with nearly the same three risks are predicted for as one, at their mean."""
    matrix = data.matrix
    log_risks = estimate.likelihood.loadings(estimate.parameters) @ matrix
    request = request_for(PatientHazards(data, estimate, matrix[:, 0]), ())
    average = np.where(request.ahead(times), 0.0, np.full((4, 1), np.nan))
    for group in risk_groups(log_risks):
        hazards = PatientHazards(data, estimate, matrix[:, group].mean(axis=1))
        share = len(group) / matrix.shape[1]
        for ahead in request.batches(times):
            later = from_now(request, times[ahead])
            states = state_probabilities(hazards, request.history, later, _CELLS)
            average[:, ahead] += share * np.array([state.value for state in states])
    tables = (pd.DataFrame({"time": times, "estimate": np.clip(row, 0, 1)}) for row in average)
    return stacked("state", STATES, tables)


def risk_groups(points: Floats) -> list[Ints]:
    """Split the most scattered group at the mean of its widest axis, again and again."""

    def entry(group: Ints, number: int) -> tuple[float, int, Ints, int]:
        scatter = points[:, group].var(axis=1) * len(group)
        return -scatter.sum(), number, group, int(scatter.argmax())

    heap = [entry(np.arange(points.shape[1]), 0)]
    while len(heap) < _GROUPS and -heap[0][0] > 1e-12 * len(heap[0][2]):
        _, _, group, axis = heapq.heappop(heap)
        values = points[axis, group]
        low = values <= values.mean() + 1e-6 * values.std()  # so that rounding decides no tie
        number = 2 * len(heap) + 1
        heapq.heappush(heap, entry(group[low], number))
        heapq.heappush(heap, entry(group[~low], number + 1))
    return [group for _, _, group, _ in heap]
