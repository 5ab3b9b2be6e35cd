"""The model's state probabilities, averaged over the patients that it was fitted to."""

import heapq
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...arrays import Floats, Ints
from ...cohort import STATES
from .patient import PatientModel
from .request import request_for
from .tables import stacked

_GROUPS = 96


def average_states(groups: Iterable[tuple[Ints, PatientModel]], times: Floats) -> pd.DataFrame:
    """Each of the `risk_groups` is predicted for as one patient."""
    average = np.zeros((4, len(times)))
    for members, patient in groups:
        request, share = request_for(patient, ()), len(members) / patient.data.matrix.shape[1]
        average[:, ~request.ahead(times)] = np.nan
        for places in request.batches(times):
            states = patient.states(request.history, request.from_now(times[places]))
            estimates = [patient.point_estimate(state) for state in states]
            average[:, places] += share * np.array(estimates)
    tables = (pd.DataFrame({"time": times, "estimate": np.clip(row, 0, 1)}) for row in average)
    return stacked("state", STATES, tables)


def risk_groups(points: Floats) -> list[Ints]:
    """Patients with nearly the same linear predictors, which are the columns of `points`.

    The most scattered group is split at the mean of its widest axis, again and again.
    """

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
