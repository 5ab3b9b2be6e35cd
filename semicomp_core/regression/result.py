"""What any fitted model says of the patients and covariates that it used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from ..arrays import Floats
from ..cohort import Cohort
from ..findings import Finding
from ..frailty.parameters import baseline_row, term_table
from .design import Covariate, patient_row
from .model_data import ModelData

Patient = Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class RegressionFit:
    """The base of every regression result."""

    _data: ModelData = field(repr=False)

    @property
    def patients(self) -> int:
        """How many patients the model uses."""
        return self._data.matrix.shape[1]

    @property
    def dropped(self) -> int:
        """How many of the cohort's patients it leaves out. `findings` say why."""
        return len(self._data.cohort) - self.patients

    @cached_property
    def cohort(self) -> Cohort:
        """The patients used."""
        cohort = self._data.cohort
        return cohort.subset(self._data.used) if self.dropped else cohort

    @property
    def covariates(self) -> tuple[Covariate, ...]:
        """Each column in the model, with its range or levels."""
        return self._data.design.covariates

    @property
    def typical_patient(self) -> dict[str, float | str]:
        """Each number at its median, and each category at its commonest level."""
        return {covariate.name: covariate.typical for covariate in self.covariates}

    @cached_property
    def terms(self) -> pd.DataFrame:
        """A row for each number and level: column, level, term, reference, per, patients, and the
        events of each transition."""
        return term_table(self._data)

    def _row(self, patient: Patient | None) -> tuple[Floats, list[Finding]]:
        if patient is None:
            return baseline_row(self._data), []
        return patient_row(self._data.design, patient)
