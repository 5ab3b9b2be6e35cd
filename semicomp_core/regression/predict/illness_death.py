"""The questions that a fitted model answers about a patient."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...curves import as_times
from ...errors import DataError
from ...findings import Finding
from ...frailty.predict.patient import PatientModel
from ..result import Patient, RegressionFit
from .request import ExtrapolationWarning, Request, request_for

_Table = Callable[..., pd.DataFrame]


class Tables(NamedTuple):
    """How a kind of fit answers each question, given the request, the times and the level."""

    states: _Table
    survival: _Table
    expected_time: _Table
    joint: _Table
    hazards: _Table
    cumulative: _Table
    transition_survival: _Table
    explanatory: _Table


@dataclass(frozen=True, eq=False, kw_only=True)
class IllnessDeathPredictions(RegressionFit, ABC):
    """A fit's predictions, as tables of time, estimate, se, lower and upper.

    A patient is a dict of covariates. The history is `progression_free_at` or `progressed_at`,
    with `alive_at` if the patient is known to have lived longer. Times are on the cohort's scale.
    Warnings about the patient are issued as `ExtrapolationWarning`, and kept as findings in the
    table's `attrs["findings"]`.
    """

    _tables: ClassVar[Tables]

    def check_patient(
        self,
        patient: Patient,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
    ) -> tuple[Finding, ...]:
        """The findings that a prediction for this patient would carry."""
        return self._request(patient, progression_free_at, progressed_at, alive_at).findings

    def predict(
        self,
        patient: Patient,
        times: ArrayLike,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The probability of each `state`, averaged over the frailty given the history."""
        request = self._request(patient, progression_free_at, progressed_at, alive_at)
        return _answer(self._tables.states, request, as_times(times), level)

    def survival(
        self,
        patient: Patient,
        times: ArrayLike,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The probability of being alive."""
        request = self._request(patient, progression_free_at, progressed_at, alive_at)
        return _answer(self._tables.survival, request, as_times(times), level)

    def expected_time(
        self,
        patient: Patient,
        horizon: ArrayLike,
        *,
        progression_free_at: float | None = None,
        progressed_at: float | None = None,
        alive_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The mean time spent in each `state` ("alive", "event_free", "progressed") between the
        end of the history and each horizon."""
        request = self._request(patient, progression_free_at, progressed_at, alive_at)
        return _answer(self._tables.expected_time, request, as_times(horizon), level)

    def joint_probability(
        self,
        patient: Patient,
        progression_by: ArrayLike,
        death_by: ArrayLike,
        *,
        progression_free_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Alvares's PPD. The `state` "dead_after_progression" is progression by one time and
        death by the other; "dead_without_progression" is death by then without it."""
        request = self._request(patient, progression_free_at)
        times = as_times(progression_by), as_times(death_by)
        return _answer(self._tables.joint, request, *times, level)

    def hazards(
        self,
        patient: Patient | None,
        times: ArrayLike,
        *,
        progressed_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Each `transition`'s hazard at a frailty of 1, smoothed if it is nonparametric.

        None is the baseline's patient. Death after progression starts at `progressed_at`, which
        is by default the start, so that its times are on that transition's own clock.
        """
        request = self._request(patient, None, progressed_at, baseline=True)
        return _answer(self._tables.hazards, request, as_times(times), level)

    def cumulative_hazards(
        self,
        patient: Patient | None,
        times: ArrayLike,
        *,
        progressed_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The integrals of `hazards`, unsmoothed. For None, the cumulative baseline hazards."""
        request = self._request(patient, None, progressed_at, baseline=True)
        return _answer(self._tables.cumulative, request, as_times(times), level)

    def transition_survival(
        self,
        patient: Patient | None,
        times: ArrayLike,
        *,
        progressed_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """exp(-`cumulative_hazards`). It ignores the competing event, so it is not a risk."""
        request = self._request(patient, None, progressed_at, baseline=True)
        return _answer(self._tables.transition_survival, request, as_times(times), level)

    def explanatory_ratio(
        self,
        patient: Patient | None,
        times: ArrayLike,
        *,
        progressed_at: float | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Xu's ratio of the hazard of death after progression to that without it, at one frailty.

        The semi-Markov and marginal models need `progressed_at`, on which their ratio depends.
        """
        model = self._data.model
        if progressed_at is None and (model.marginal or model.clock == "semi-markov"):
            raise DataError(
                "In this model the ratio depends on when the patient progressed. Give "
                "`progressed_at`."
            )
        request = self._request(patient, None, progressed_at, baseline=True)
        return _answer(self._tables.explanatory, request, as_times(times), level)

    def _request(
        self, patient: Patient | None, *history: float | None, baseline: bool = False
    ) -> Request:
        row, findings = self._row(patient if baseline or patient is not None else {})
        hazards, more = self._hazards(patient, row, baseline)
        return request_for(hazards, findings + more, *history)

    @abstractmethod
    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[PatientModel, list[Finding]]:
        """What `_tables` read, with its findings. `baseline` is true for curves of hazards."""


def _answer(
    table_of: Callable[..., pd.DataFrame], request: Request, *arguments: object
) -> pd.DataFrame:
    # A patient far outside the data can overflow the hazards. That gives NaN, and has a warning.
    with np.errstate(all="ignore"):
        table = table_of(request, *arguments)
    table.attrs["findings"] = request.findings
    for finding in request.findings:
        if finding.severity == "warning":
            warnings.warn(finding.message, ExtrapolationWarning, stacklevel=3)
    return table
