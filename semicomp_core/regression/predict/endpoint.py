"""The questions that a single-endpoint hazard model answers about a patient."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...curves import as_time, as_times
from ...errors import DataError
from ...findings import Finding
from ...frailty.predict.patient import PatientModel
from ...units import ROUNDING
from ..result import Patient, RegressionFit
from .illness_death import _answer
from .request import Request, request_for

_Table = Callable[[Request[Any], Floats, float], pd.DataFrame]


class EndpointTables(NamedTuple):
    """How a kind of fit answers each question, given the request, the times and the level."""

    survival: _Table
    hazards: _Table
    cumulative: _Table


@dataclass(frozen=True, eq=False, kw_only=True)
class EndpointPredictions(RegressionFit, ABC):
    """`Prognosis` for one transition: the same patients, tables, limits and warnings."""

    _tables: ClassVar[EndpointTables]

    def check_patient(
        self, patient: Patient, *, event_free_at: float | None = None
    ) -> tuple[Finding, ...]:
        """The findings that a prediction for this patient would carry."""
        return self._request(patient, event_free_at).findings

    def survival(
        self,
        patient: Patient,
        times: ArrayLike,
        *,
        event_free_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The probability of being free of the endpoint, given that at `event_free_at`.

        For "progression" it describes a world without death, so one minus it overstates the risk.
        """
        request = self._request(patient, event_free_at)
        return _answer(self._tables.survival, request, as_times(times), level)

    def hazards(
        self, patient: Patient | None, times: ArrayLike, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The hazard, smoothed if it is nonparametric. None is the baseline's patient."""
        request = self._request(patient, None, baseline=True)
        return _answer(self._tables.hazards, request, as_times(times), level)

    def cumulative_hazards(
        self, patient: Patient | None, times: ArrayLike, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The integral of `hazards`, unsmoothed. For None, the cumulative baseline hazard."""
        request = self._request(patient, None, baseline=True)
        return _answer(self._tables.cumulative, request, as_times(times), level)

    def _request(
        self, patient: Patient | None, free_at: float | None, *, baseline: bool = False
    ) -> Request[Any]:
        earliest = self._data.model.start + self._data.known_from
        if free_at is not None and as_time("event_free_at", free_at) < earliest * (1 - ROUNDING):
            raise DataError(
                f"This model describes patients who are event-free at time {earliest:g}, so "
                f"`event_free_at` cannot be {free_at:g}. Choose a later time."
            )
        row, findings = self._row(patient if baseline or patient is not None else {})
        hazards, more = self._hazards(patient, row, baseline)
        return request_for(hazards, findings + more, free_at)

    @abstractmethod
    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[PatientModel, list[Finding]]:
        """What `_tables` read, with its findings. `baseline` is true for curves of hazards."""
