"""What every maximum likelihood result has, however many transitions its model has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..findings import Finding
from ..regression.model_data import ModelData, model_data
from ..regression.result import Patient, RegressionFit
from . import hypotheses, parameters, profile
from .estimate import LikelihoodEstimate, estimate_at
from .fit_checks import fit_findings, has_converged, patient_findings
from .model import IllnessDeathModel
from .predict.patient import PatientHazards


@dataclass(frozen=True, eq=False, kw_only=True)
class LikelihoodFit(RegressionFit):
    """A maximised likelihood. What is not a field is computed on first use."""

    model: IllnessDeathModel
    coefficients: pd.DataFrame = field(repr=False)
    loglik: float
    converged: bool
    findings: tuple[Finding, ...]
    _estimate: LikelihoodEstimate = field(repr=False)
    _search: profile.ProfileSearch = field(repr=False)

    @classmethod
    def _of(cls, data: ModelData) -> Self:
        likelihood = data.likelihood()
        found = profile.search(likelihood, data.pilot())
        estimate = estimate_at(likelihood, found.peaks[0].parameters)
        return cls(
            model=data.model,
            coefficients=parameters.coefficient_table(data, estimate),
            loglik=cls._loglik(estimate),
            converged=has_converged(found, estimate),
            findings=(*data.findings, *fit_findings(data, found, estimate)),
            _data=data,
            _estimate=estimate,
            _search=found,
        )

    @staticmethod
    def _loglik(estimate: LikelihoodEstimate) -> float:
        return estimate.loglik

    @cached_property
    def baseline_parameters(self) -> pd.DataFrame:
        """Weibull and link parameters: transition, parameter, estimate, se, lower, upper."""
        return parameters.baseline_table(self._data, self._estimate)

    @cached_property
    def covariance(self) -> pd.DataFrame:
        """Of theta, the coefficients and the baseline parameters, by (transition, parameter)."""
        return parameters.covariance_table(self._data, self._estimate)

    @cached_property
    def unadjusted(self) -> pd.DataFrame:
        """`coefficients`, but with each covariate alone in the same model on the same patients.

        The rows of a fit that does not converge are NaN.
        """
        table = self.coefficients.copy()
        terms = self._data.design.terms
        columns = np.array([terms[r - 1].column for rows in self._data.design.rows for r in rows])
        for name in dict.fromkeys(columns.tolist()) if len(self.covariates) > 1 else ():
            alone = self._refit(
                {k: [name] for k, names in self._data.columns.items() if name in names}
            )
            numbers = alone.coefficients.iloc[:, 2:].to_numpy()
            table.loc[columns == name, "coef":"p"] = numbers if alone.converged else np.nan
        return table

    def test_covariates(self) -> pd.DataFrame:
        """Each covariate as a whole, on "all" transitions if there are several, and then on each:
        column, transition, statistic, df, p, method."""

        def loglik_with(columns: Mapping[str, Sequence[str]]) -> float:
            smaller = self._refit(columns)
            return smaller.loglik if smaller.converged else np.nan

        return hypotheses.covariate_tests(self._data, self._estimate, loglik_with)

    def test_proportional_hazards(self) -> pd.DataFrame:
        """Whether each ratio drifts with time, given the frailty.

        The columns are transition, term, statistic, df and p.
        """
        with np.errstate(all="ignore"):
            return hypotheses.proportional_hazards_tests(self._data, self._estimate)

    def _hazards(
        self, patient: Patient | None, row: Floats, baseline: bool
    ) -> tuple[PatientHazards, list[Finding]]:
        hazards = PatientHazards(self._data, self._estimate, row)
        return hazards, patient_findings(hazards)

    def _refit(self, columns: Mapping[str, Sequence[str]], **changes: Any) -> Self:
        names = {name for names in columns.values() for name in names}
        per = {name: units for name, units in self._data.per.items() if name in names}
        return self._of(model_data(self.cohort, columns, replace(self.model, **changes), per))
