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
    """Fit proportional hazards to one endpoint by maximum likelihood.

    Parameters
    ----------
    cohort
        The patients, as `load` returns them.
    covariates
        Column names. Patients with a missing value are left out, with a finding.
    endpoint
        "death", "progression", which death censors, or the "first_event" of the two.
    baseline
        "weibull", or "nonparametric" for Cox's model with Breslow's ties.
    start
        Restart the clock at this time, among the patients then free of the endpoint.
    per
        Report ratios for several units of a number, as in {"age": 10}.

    Returns
    -------
    SurvivalFit
        `coefficients`, tests and predictions.

    Raises
    ------
    DataError
        If an option or a column does not suit the model, or there are no events to fit. A fit that
        does not converge is returned, with `converged` false and a finding.

    References
    ----------
    Alvares, Haneuse, Lee and Lee (2019), equation 12.

    Examples
    --------
    >>> import semicomp_core as sc
    >>> cohort = sc.simulate.simulate_survival(300, coefficients={"x": 0.5})
    >>> sc.fit_survival(cohort, ["x"]).coefficients.coef.round(2).tolist()
    [0.41]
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
