"""Weibull and Cox models of one endpoint: the likelihood of one transition, without a frailty."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..cohort import Cohort, check_cohort
from . import hazard_curves
from .estimate import Estimate
from .jumps import JumpLikelihood
from .maximum import LikelihoodFit
from .model import SurvivalModel
from .outlook import EndpointTables, Outlook
from .patient import PatientHazards
from .prediction import Request, from_now, known_past, probability_table
from .problem import set_up
from .states import cumulative_hazard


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
    return SurvivalFit._of(set_up(cohort, covariates, model, per))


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
class SurvivalFit(LikelihoodFit, Outlook):
    """A fitted model of one endpoint. A Cox model's `loglik` is the log partial likelihood."""

    model: SurvivalModel
    _tables = EndpointTables(
        survival=_survival_table,
        hazards=_unlabelled(hazard_curves.hazard_table),
        cumulative=_unlabelled(hazard_curves.cumulative_table),
    )

    @staticmethod
    def _loglik(estimate: Estimate) -> float:
        likelihood = estimate.likelihood
        jumps = likelihood.jump_term if isinstance(likelihood, JumpLikelihood) else 0.0
        return estimate.loglik - jumps
