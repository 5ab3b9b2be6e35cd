"""Weibull and Cox models of one endpoint: the likelihood of one transition, without a frailty."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort import Cohort, check_cohort
from ..regression.model_data import model_data
from ..regression.predict.endpoint import EndpointPredictions, EndpointTables
from ..regression.predict.request import Request, from_now, known_past, probability_table
from .estimate import LikelihoodEstimate
from .likelihood.nonparametric import NonparametricLikelihood
from .model import SurvivalModel
from .predict import smoothing
from .predict.paths import cumulative_hazard
from .predict.patient import PatientHazards
from .result import LikelihoodFit


def fit_survival(
    cohort: Cohort,
    covariates: Iterable[str] | None = (),
    *,
    endpoint: str = "death",
    baseline: str = "weibull",
    start: float = 0.0,
    per: Mapping[str, float] | None = None,
) -> "SurvivalFit":
    """Fit proportional hazards to one endpoint by maximum likelihood: Alvares (2019), equation 12.

    covariates: column names.
    endpoint: "death", "progression", which death censors, or the "first_event" of the two.
    baseline: "weibull", or "nonparametric" for Cox's model with Breslow's ties.
    start: restart the clock at this time, among the patients then free of the endpoint.
    per: report ratios for several units, as in {"age": 10}.
    """
    check_cohort(cohort)
    model = SurvivalModel(endpoint=endpoint, baseline=baseline, start=start)
    return SurvivalFit._of(model_data(cohort, covariates, model, per))


def _survival_table(request: Request[PatientHazards], times: Floats, level: float) -> pd.DataFrame:
    estimate, ahead = known_past(request, times)[0], request.ahead(times)
    se, later = 0 * estimate, from_now(request, times[ahead])
    accrued = cumulative_hazard(request.hazards, 0, request.history.left, later, 0.0)
    estimate[ahead] = free = np.exp(-accrued.value)
    se[ahead] = request.errors(accrued.chain(free, -free))
    return probability_table(times, estimate, se, level)


def _unlabelled(table_of: Callable[..., pd.DataFrame]) -> Callable[..., pd.DataFrame]:
    return lambda *arguments: table_of(*arguments).drop(columns="transition")


@dataclass(frozen=True, eq=False, kw_only=True)
class SurvivalFit(LikelihoodFit, EndpointPredictions):
    """A fitted model of one endpoint. A Cox model's `loglik` is the log partial likelihood."""

    model: SurvivalModel
    _tables = EndpointTables(
        survival=_survival_table,
        hazards=_unlabelled(smoothing.hazard_table),
        cumulative=_unlabelled(smoothing.cumulative_table),
    )

    @staticmethod
    def _loglik(estimate: LikelihoodEstimate) -> float:
        likelihood = estimate.likelihood
        jumps = likelihood.jump_term if isinstance(likelihood, NonparametricLikelihood) else 0.0
        return estimate.loglik - jumps
