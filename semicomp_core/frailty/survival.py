"""Weibull and Cox models of one endpoint: the likelihood of one transition, without a frailty."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ..cohort import Cohort, check_cohort
from ..regression.model_data import model_data
from ..regression.predict.endpoint import EndpointRegression
from .estimate import LikelihoodEstimate
from .model import SurvivalModel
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


@dataclass(frozen=True, eq=False, kw_only=True)
class SurvivalFit(LikelihoodFit, EndpointRegression):
    """A fitted model of one endpoint. A Cox model's `loglik` is the log partial likelihood."""

    model: SurvivalModel

    @staticmethod
    def _loglik(estimate: LikelihoodEstimate) -> float:
        return estimate.loglik - estimate.likelihood.jump_term
