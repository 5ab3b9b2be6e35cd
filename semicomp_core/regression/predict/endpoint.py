"""The questions that a single-endpoint hazard model answers about a patient."""

from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from ...curves import as_time, as_times
from ...errors import DataError
from ...findings import Finding
from ...units import ROUNDING
from ..result import Patient, RegressionFit
from . import tables
from .request import Request


@dataclass(frozen=True, eq=False, kw_only=True)
class EndpointRegression(RegressionFit):
    """A fit of one transition. Patients, tables and warnings are as in a fit of three."""

    def check_patient(
        self, patient: Patient, *, event_free_at: float | None = None
    ) -> tuple[Finding, ...]:
        """The findings that a prediction for this patient would carry."""
        return self._request_from(patient, event_free_at).findings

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
        request = self._request_from(patient, event_free_at)
        return request.answer(tables.endpoint_table, as_times(times), level)

    def hazards(
        self, patient: Patient | None, times: ArrayLike, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The hazard, smoothed if it is nonparametric. None is the baseline's patient."""
        request = self._request(patient, baseline=True)
        return request.answer(tables.hazard_table, as_times(times), level)

    def cumulative_hazards(
        self, patient: Patient | None, times: ArrayLike, *, level: float = 0.95
    ) -> pd.DataFrame:
        """The integral of `hazards`, unsmoothed. For None, the cumulative baseline hazard."""
        request = self._request(patient, baseline=True)
        return request.answer(tables.cumulative_table, as_times(times), level)

    def _request_from(self, patient: Patient, free_at: float | None) -> Request:
        earliest = self._data.model.start + self._data.known_from
        if free_at is not None and as_time("event_free_at", free_at) < earliest * (1 - ROUNDING):
            raise DataError(
                f"This model describes patients who are event-free at time {earliest:g}, so "
                f"`event_free_at` cannot be {free_at:g}. Choose a later time."
            )
        return self._request(patient, free_at)
